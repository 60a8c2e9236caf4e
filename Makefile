# Install, fly and test without a ROS installation. In a ROS workspace, use colcon instead.
#
#   DISTRO=kilted   the Kilted wheels, in .venv-kilted
#   PYTHON=PATH     the interpreter of a new environment
#   ARGS=...        passed on to noise-cbf demo or to pytest

DISTRO ?= jazzy
PYTHON ?= $(shell bash .ci/find-python 3.12 3.11 3.10)
ifeq ($(DISTRO),kilted)
VENV ?= .venv-kilted
EXTRAS ?= kilted,daqp,test
else
VENV ?= .venv
EXTRAS ?= ros,daqp,logs,gis,mavlink,fleet,view,test,judges,lint
endif

# The wheels are a whole ROS. Keep a sourced installation, or another environment's wheels, out of it.
words_of = $(subst :, ,$(1))
sourced := $(addsuffix /%,$(call words_of,$(AMENT_PREFIX_PATH)))
export LD_LIBRARY_PATH := $(subst $() ,:,$(filter-out $(sourced) %.libs,$(call words_of,$(LD_LIBRARY_PATH))))
unexport AMENT_PREFIX_PATH PYTHONPATH RMW_IMPLEMENTATION _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: setup demo test lint bench-setup

setup: $(VENV)/.installed

demo: setup
	$(VENV)/bin/noise-cbf demo $(ARGS)

test: setup
	$(VENV)/bin/python -m pytest $(ARGS)

lint: setup
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

# cbfpy, the benchmarks' peer, brings JAX, which nothing else needs.
bench-setup: setup
	$(VENV)/bin/python -m pip install --quiet --editable ".[bench]"

$(VENV)/.installed: setup.py
	test -x $(VENV)/bin/pip || "$(PYTHON)" -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --editable ".[$(EXTRAS)]" $(if $(PINS),--constraint $(PINS))
	touch $@
