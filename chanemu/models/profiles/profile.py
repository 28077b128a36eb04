"""The delay, mean power and kind of fading of each path of a channel."""

import dataclasses
import math
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from chanemu.core.arrays import number_list
from chanemu.core.errors import InputError, suggest
from chanemu.core.parameters import Param, Parameter
from chanemu.models.fading.spectra import DopplerSpectrum
from chanemu.models.paths import MAX_PATHS, Floats
from chanemu.models.profiles.files import read_arguments
from chanemu.models.profiles.tables import Entry, look_up

MAX_LEVEL_DB = 300.0

_DOPPLER = Parameter("doppler_hz", (float,), True, None, Param(unit="Hz", minimum=0), True)
_K_FACTOR = Parameter.from_annotation("k_factors_db", float | None)


@dataclasses.dataclass(frozen=True, init=False, repr=False)
class DelayProfile:
    """Paths with these delays and relative mean powers.

    A path with a Rician factor in `k_factors_db` has that much more of its power in a line-of-sight
    ray than in scatter; None is Rayleigh. The ray is shifted by its entry in `los_doppler_ratios`
    times the maximum Doppler shift. `spectra` are Doppler spectra. Each of these three takes one
    value for every path, or a list. `doppler_hz` serves when the channel is given none.
    """

    delays_s: tuple[float, ...]
    powers_db: tuple[float, ...]
    k_factors_db: tuple[float | None, ...]
    los_doppler_ratios: tuple[float, ...]
    spectra: tuple[DopplerSpectrum | None, ...]
    doppler_hz: float | None
    name: str = dataclasses.field(default="", compare=False, init=False)
    """The standard's name for it, or ""."""

    def __init__(
        self,
        delays_s: Sequence[float],
        powers_db: Sequence[float],
        *,
        k_factors_db: Any = None,
        los_doppler_ratios: Any = 0.0,
        spectra: Any = None,
        doppler_hz: float | None = None,
    ) -> None:
        delays, powers = number_list("delays_s", delays_s), number_list("powers_db", powers_db)
        if len(delays) != len(powers):
            raise InputError(f"there are {len(delays)} delays_s but {len(powers)} powers_db")
        if not 1 <= len(delays) <= MAX_PATHS:
            raise InputError(f"a profile has 1 to {MAX_PATHS} paths, not {len(delays)}")
        if min(delays) < 0:
            raise InputError(f"delays_s must be at least 0 s, not {min(delays):g}")
        k_factors = _per_path("k_factors_db", k_factors_db, len(delays), _k_factor)
        if any(abs(level or 0) > MAX_LEVEL_DB for level in powers + k_factors):
            raise InputError(f"powers_db and k_factors_db must lie within ±{MAX_LEVEL_DB:g} dB")
        ratios = _per_path("los_doppler_ratios", los_doppler_ratios, len(delays), _ratio)
        vars(self).update(
            delays_s=delays,
            powers_db=powers,
            k_factors_db=k_factors,
            los_doppler_ratios=ratios,
            spectra=_per_path("spectra", spectra, len(delays), _spectrum),
            doppler_hz=_DOPPLER.convert(doppler_hz),
        )

    @classmethod
    def __from_setting__(cls, value: Any) -> "DelayProfile":
        """Read a name such as "EVA70", the path of a CSV or TOML file, or a table of arguments."""
        if isinstance(value, DelayProfile):
            return value
        if isinstance(value, Entry):
            profile = cls(**value.arguments)
            vars(profile)["name"] = value.name
            return profile
        if isinstance(value, Mapping):
            known = [field.name for field in dataclasses.fields(cls) if field.init]
            for key in value:
                if key not in known:
                    raise InputError(f"a profile has no {key!r}; {suggest(str(key), known)}")
            if missing := [key for key in ("delays_s", "powers_db") if key not in value]:
                raise InputError(f"a profile needs {' and '.join(missing)}")
            return cls(**value)
        if isinstance(value, os.PathLike):
            return _load(Path(value))
        if not isinstance(value, str):
            raise InputError(f"give a name, a CSV or TOML file, or a DelayProfile, not {value!r}")
        is_file = Path(value).suffix[1:].isalpha() and not value.lower().endswith("hz")
        return _load(Path(value)) if is_file else cls.__from_setting__(look_up(value))

    def __to_setting__(self) -> Any:
        if self.name:
            return self.name
        setting: dict[str, Any] = {"delays_s": [*self.delays_s], "powers_db": [*self.powers_db]}
        if any(k is not None for k in self.k_factors_db):
            setting["k_factors_db"] = ["none" if k is None else k for k in self.k_factors_db]
            setting["los_doppler_ratios"] = list(self.los_doppler_ratios)
        if any(self.spectra):
            setting["spectra"] = [s.__to_setting__() if s else "none" for s in self.spectra]
        return setting | ({} if self.doppler_hz is None else {"doppler_hz": self.doppler_hz})

    def __repr__(self) -> str:
        if self.name:
            return repr(self.name)
        return f"DelayProfile({', '.join(f'{k}={v}' for k, v in self.__to_setting__().items())})"

    @property
    def powers(self) -> Floats:
        """The linear powers, scaled to sum to one."""
        linear = 10 ** (np.array(self.powers_db) / 10)
        return np.asarray(linear / linear.sum())

    @property
    def rms_delay_spread_s(self) -> float:
        """The standard deviation of the delays, weighted by power."""
        delays_s = np.array(self.delays_s)
        return math.sqrt(self.powers @ (delays_s - self.powers @ delays_s) ** 2)


def _load(path: Path) -> DelayProfile:
    arguments = read_arguments(path)
    try:
        return DelayProfile.__from_setting__(arguments)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _per_path(name: str, given: Any, paths: int, convert: Callable[[Any], Any]) -> tuple[Any, ...]:
    is_list = isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim > 0)
    if is_list and len(given) != paths:
        raise InputError(f"there are {paths} paths but {len(given)} {name}")
    return tuple(map(convert, given)) if is_list else (convert(given),) * paths


def _k_factor(value: Any) -> Any:
    return None if isinstance(value, float) and value == -math.inf else _K_FACTOR.convert(value)


def _ratio(value: Any) -> float:
    spec = Param(minimum=-1, maximum=1)
    return float(Parameter("los_doppler_ratios", (float,), False, 0, spec, True).convert(value))


def _spectrum(value: Any) -> DopplerSpectrum | None:
    unset = value is None or (isinstance(value, str) and value.strip().lower() in ("", "none"))
    return None if unset else DopplerSpectrum.__from_setting__(value)


def with_paths(
    profile: DelayProfile, delays_s: tuple[float, ...], powers_db: tuple[float, ...]
) -> DelayProfile:
    """Return a profile of the same name with other delays and powers."""
    changed = dataclasses.replace(profile, delays_s=delays_s, powers_db=powers_db)
    vars(changed)["name"] = profile.name
    return changed
