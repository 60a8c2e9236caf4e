# Install, fly and test without a ROS installation. In a ROS workspace, use colcon instead.
#
#   DISTRO=kilted   the Kilted wheels, in .venv-kilted
#   PYTHON=PATH     the interpreter of a new environment
#   ARGS=...        passed on to noise-cbf demo or to pytest
#   JOBS=N          how many tests run side by side; 0 for a debugger

DISTRO ?= jazzy
PYTHON ?= $(shell bash .ci/find-python 3.12 3.11 3.10)
JOBS ?= auto
ifeq ($(DISTRO),kilted)
VENV ?= .venv-kilted
ros := kilted
else
VENV ?= .venv
ros := ros
endif
EXTRAS ?= $(ros),daqp,logs,gis,mavlink,fleet,view,test,judges,lint

# The wheels are a whole ROS. Keep a sourced installation, or another environment's wheels, out of it.
words_of = $(subst :, ,$(1))
sourced := $(addsuffix /%,$(call words_of,$(AMENT_PREFIX_PATH)))
export LD_LIBRARY_PATH := $(subst $() ,:,$(filter-out $(sourced) %.libs,$(call words_of,$(LD_LIBRARY_PATH))))
unexport AMENT_PREFIX_PATH PYTHONPATH RMW_IMPLEMENTATION ROS_DISTRO _ROS_WHEELS_BOOTSTRAP_COMPLETE
# The demo and the tests start many processes, and each would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

venv = test -x $(VENV)/bin/pip || "$(PYTHON)" -m venv $(VENV)
install = $(VENV)/bin/python -m pip install --quiet $(if $(PINS),--constraint $(PINS)) $(PIP_ARGS)
own_config = $(filter-out -%,$(firstword $(ARGS)))$(filter %.yaml %.yml,$(ARGS))

.PHONY: setup demo test lint bench-setup

setup: $(VENV)/.installed

demo: $(VENV)/.installed-demo
	$(VENV)/bin/noise-cbf demo $(if $(own_config),,config/delivery.yaml) $(ARGS)

# With one thread each, the workers' matrix products do not fight for the cores.
test: setup
	OPENBLAS_NUM_THREADS=1 $(VENV)/bin/python -m pytest --numprocesses $(JOBS) --dist worksteal $(ARGS)

lint: setup
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

# cbfpy, the benchmarks' peer, brings JAX, which nothing else needs.
bench-setup: setup
	$(install) --editable ".[bench]"

$(VENV)/.installed: setup.py $(PINS)
	$(venv)
	$(install) --editable ".[$(EXTRAS)]"
	touch $@ $@-demo

$(VENV)/.installed-demo: setup.py
	$(venv)
	$(install) --no-compile --editable ".[$(ros),daqp]"
	touch $@
