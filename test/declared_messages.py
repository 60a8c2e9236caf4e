"""Declares ROS types at run time, for packages that users have and no registry here does.

rclpy and Fast DDS carry them as they carry any other type. In place of generated C code, the type support
calls back into Python, which reads and writes the CDR. Hashes and introspection are those of an empty type.
"""

import copy
import ctypes as c
import importlib
import itertools
import re
import struct
from pathlib import Path

from rclpy.serialization import serialize_message
from rclpy.type_support import check_for_type_support
from std_msgs.msg import Empty
from std_srvs.srv import Empty as EmptyService

FORMATS = {
    "boolean": "?",
    "uint8": "B",
    "int32": "i",
    "uint32": "I",
    "uint64": "Q",
    "float": "f",
    "double": "d",
}
MOST_BYTES = 4096
POINTER = c.c_void_p

serialize_message(Empty())  # loads Fast CDR
check_for_type_support(EmptyService)
_cdr = c.CDLL(re.search(r"/\S*libfastcdr\S*", Path("/proc/self/maps").read_text())[0])
_put = _cdr["_ZN8eprosima7fastcdr3Cdr15serialize_arrayEPKcm"]
_get = _cdr["_ZN8eprosima7fastcdr3Cdr17deserialize_arrayEPcm"]
_put.argtypes = _get.argtypes = POINTER, c.c_char_p, c.c_size_t
_wrap = c.PYFUNCTYPE(c.py_object, POINTER, POINTER, POINTER)(("PyCapsule_New", c.pythonapi))
_unwrap = c.PYFUNCTYPE(POINTER, c.py_object, POINTER)(("PyCapsule_GetPointer", c.pythonapi))
_kept, _declared, _held, _handles = [], {}, {}, itertools.count(8, 8)


def message(name, fields, **constants):
    """Return the class of "package/msg/Name", given its fields' types as rclpy names them."""
    package, folder, short = name.split("/")

    def build(self, **values):
        for field, kind in fields.items():
            setattr(self, field, values.pop(field) if field in values else _default(kind))
        assert not values, f"{name} has no {values}"

    def read(cdr, handle):
        _held[handle] = _Reader(cdr).value(f"{package}/{short}")
        return True

    def write(handle, cdr):
        data = bytearray()
        _write(data, f"{package}/{short}", _held[handle])
        _put(cdr, bytes(data), len(data))
        return True

    def size(bounds):
        bounds[0] = 0  # unbounded
        return MOST_BYTES

    callbacks = _table(
        _text(f"{package}::{folder}"),
        _text(short),
        _function(write, c.c_bool, POINTER, POINTER),
        _function(read, c.c_bool, POINTER, POINTER),
        _function(lambda _: MOST_BYTES, c.c_uint32, POINTER),
        _function(size, c.c_size_t, c.POINTER(c.c_uint8)),
    )
    support = {
        "_TYPE_SUPPORT": _type_support(Empty, callbacks, 6),
        "_CREATE_ROS_MESSAGE": _function(lambda: next(_handles), POINTER),
        "_DESTROY_ROS_MESSAGE": _function(lambda handle: _held.pop(handle, None), None, POINTER),
        "_CONVERT_FROM_PY": _function(_hold, c.c_bool, c.py_object, POINTER),
        "_CONVERT_TO_PY": _function(_held.get, c.py_object, POINTER),
    }
    meta = type("Meta", (type,), {key: _wrap(address, None, None) for key, address in support.items()})
    members = {
        "__init__": build,
        "__slots__": tuple(fields),
        "__module__": f"{package}.{folder}",
        **constants,
    }
    kind = meta(short, (), members | {"get_fields_and_field_types": staticmethod(lambda: fields)})
    _declared[f"{package}/{short}"] = kind
    return kind


def service(name, request, response):
    """Return the class of "package/srv/Name"."""
    package, folder, short = name.split("/")
    parts = {
        "Request": message(f"{name}_Request", request),
        "Response": message(f"{name}_Response", response),
    }
    supports = [_unwrap(type(part)._TYPE_SUPPORT, None) for part in parts.values()]
    support = _type_support(EmptyService, _table(_text(f"{package}::{folder}"), _text(short), *supports), 11)
    return type("Meta", (type,), {"_TYPE_SUPPORT": _wrap(support, None, None)})(short, (), parts)


def _hold(value, handle):
    _held[handle] = copy.copy(value)
    return True


def _type_support(model, callbacks, length):
    """Return a copy of a type's support, with these callbacks for Fast DDS."""
    original = _unwrap(type(model)._TYPE_SUPPORT, None)
    slots = list((POINTER * length).from_address(original))
    find = c.CFUNCTYPE(POINTER, POINTER, c.c_char_p)(slots[2])
    name = "rosidl_typesupport_fastrtps_c"
    lookup = _function(
        lambda _, wanted: own if wanted == name.encode() else find(original, wanted),
        POINTER,
        POINTER,
        c.c_char_p,
    )
    own = _table(_text(name), callbacks, lookup, *slots[3:])
    return own


def _table(*pointers):
    _kept.append((POINTER * (len(pointers) + 4))(*pointers))  # null for whatever is optional
    return c.addressof(_kept[-1])


def _text(text):
    _kept.append(c.create_string_buffer(text.encode()))
    return c.addressof(_kept[-1])


def _function(function, *signature):
    _kept.append(c.CFUNCTYPE(*signature)(function))
    return c.cast(_kept[-1], POINTER).value


def _class(kind):
    package, name = kind.split("/")
    return _declared.get(kind) or getattr(importlib.import_module(f"{package}.msg"), name)


def _items(kind):
    """Return the type of an array's items and their number, which is None for a sequence."""
    if found := re.fullmatch(r"sequence<(.*)>|(.*)\[(\d+)\]", kind):
        return found[1] or found[2], found[3] and int(found[3])
    return None


def _default(kind):
    if items := _items(kind):
        return [_default(items[0]) for _ in range(items[1] or 0)]
    return _class(kind)() if "/" in kind else "" if kind == "string" else 0


def _write(data, kind, value):
    if kind in FORMATS:
        data += bytes(-len(data) % struct.calcsize(FORMATS[kind])) + struct.pack("<" + FORMATS[kind], value)
    elif kind == "string":
        _write(data, "sequence<uint8>", value.encode() + b"\0")
    elif items := _items(kind):
        if items[1] is None:
            _write(data, "uint32", len(value))
        for item in value:
            _write(data, items[0], item)
    else:
        for field, inner in _class(kind).get_fields_and_field_types().items():
            _write(data, inner, getattr(value, field))


class _Reader:
    def __init__(self, cdr):
        self._cdr, self._at = cdr, 0

    def value(self, kind):
        if kind in FORMATS:
            size = struct.calcsize(FORMATS[kind])
            data = c.create_string_buffer(-self._at % size + size)
            _get(self._cdr, data, len(data))
            self._at += len(data)
            return struct.unpack("<" + FORMATS[kind], data.raw[-size:])[0]
        if kind == "string":
            return bytes(self.value("sequence<uint8>")[:-1]).decode()
        if items := _items(kind):
            return [self.value(items[0]) for _ in range(items[1] or self.value("uint32"))]
        fields = _class(kind).get_fields_and_field_types()
        return _class(kind)(**{field: self.value(inner) for field, inner in fields.items()})
