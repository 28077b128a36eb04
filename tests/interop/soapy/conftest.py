import ctypes
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from chanemu.io.soapy import library
from tests.peers import require_peer

INCLUDES = ("/usr/include", "/usr/local/include")


@pytest.fixture(scope="session")
def loopback_module(tmp_path_factory):
    """Build the simulated SDR, and make it the only module that SoapySDR can find."""
    headers = any(Path(folder, "SoapySDR/Device.hpp").exists() for folder in INCLUDES)
    require_peer(shutil.which("c++") and headers, "SoapySDR (libsoapysdr-dev and g++)")
    folder = tmp_path_factory.mktemp("soapy")
    module, code = folder / "libloopback.so", Path(__file__).with_name("loopback.cpp")
    subprocess.run(["c++", "-shared", "-fPIC", code, "-o", module, "-lSoapySDR"], check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOAPY_SDR_ROOT", str(folder))
        patch.setenv("SOAPY_SDR_PLUGIN_PATH", str(folder))
        list_modules, count = library.load().SoapySDR_listModules, ctypes.c_size_t()
        list_modules.restype = ctypes.POINTER(ctypes.c_char_p)
        assert list_modules(ctypes.byref(count))[: count.value] == [bytes(module)]
        yield


class Radio:
    """Addresses of the simulated SDR, and what it transmitted once it is closed."""

    def __init__(self, folder):
        self._air = folder / "air"

    def address(self, **faults):
        items = {"driver": "loopback", "air": self._air, **faults}
        return "soapy:" + ",".join(f"{key}={value}" for key, value in items.items())

    def air(self, channel=0):
        return np.fromfile(f"{self._air}.{channel}", np.complex64)

    @property
    def log(self):
        path = self._air.with_suffix(".log")
        return path.read_text().split() if path.exists() else []


@pytest.fixture
def radio(loopback_module, tmp_path):
    return Radio(tmp_path)
