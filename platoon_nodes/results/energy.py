"""Fuel, electricity and the saving over a window of a run, from the sums of `world/energy.py`."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from platoon_nodes.core.rounding import finite
from platoon_nodes.results.figures import records
from platoon_nodes.results.summary import EnergyFigures, Summary, VehicleEnergy
from platoon_nodes.results.window_totals import Window
from platoon_nodes.scenario.layout.energy import powertrains
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.energy import EnergySums
from platoon_nodes.world.store import Store

_SUMS, _SPARES = tuple(EnergySums.__annotations__), ("spare_traction", "spare_braking")
_MOST_UNLIKE = 2.0  # the ratio of two distances up to which they count as the same trip
_ROUNDING = 1e-9  # a saving under this is none

Reading = dict[str, np.ndarray]


class Account(NamedTuple):
    """In J, from the leader on. What is not known is NaN."""

    distance: np.ndarray  # m
    traction: np.ndarray
    braking: np.ndarray
    taken: np.ndarray  # from the tank or the battery
    taken_alone: np.ndarray
    is_member: np.ndarray  # of the platoon, for some of the time

    @property
    def savings(self) -> np.ndarray:
        """Each vehicle's."""
        return _saving(self.taken, self.taken_alone)

    @property
    def saving(self) -> float | None:
        """The platoon's, which is known only if every member's account is."""
        members = self.is_member
        return finite(_saving(self.taken[members].sum(), self.taken_alone[members].sum()))


def _saving(taken: np.ndarray, alone: np.ndarray) -> np.ndarray:
    """There is no share of a trip that charges the battery."""
    saving = 1.0 - taken / np.where(alone > 0, alone, np.nan)
    return np.where(np.abs(saving) < _ROUNDING, 0.0, saving)


class EnergyLog:
    """Reads the running sums wherever a window starts or ends. The engine pauses there."""

    def __init__(self, scenario: Scenario, store: Store, windows: Iterable[Window]) -> None:
        self._store, self._stated = store, powertrains(scenario)
        self._mass = scenario.values("mass")
        self._is_stranger = ~scenario.is_member
        is_plant = scenario.values("external", "") == "plant"
        self._is_simulated = scenario.moves_by_model & ~is_plant & ~self._is_stranger
        self._has_fuel = self._is_simulated & self._stated.is_stated & (scenario.values("drag") > 0)
        self._edges = {step for window in windows for step in window if step}
        self._readings = {0: dict.fromkeys(_SUMS + _SPARES, np.zeros(scenario.count + 1))}

    def reach(self, observed: int) -> None:
        """Note that the steps before `observed` have been measured."""
        if observed - 1 in self._edges:
            self._readings[observed - 1] = self._read()

    def _read(self) -> Reading:
        sums = {name: self._store.read(f"world.energy.sums.{name}") for name in _SUMS}
        return sums | {name: self._store.read(f"world.energy.{name}") for name in _SPARES}

    def account(self, window: Window, has_collided: bool) -> Account | None:
        """Over a window so far, or None until it has begun."""
        if (start := self._readings.get(window[0])) is None:
            return None
        end = self._readings.get(window[1]) or self._read()
        sums = end | {name: end[name] - start[name] for name in _SUMS}
        is_there, idling = sums["seconds"] > 0, self._stated.idle * sums["seconds"]
        # A plant's reported speed is noisy, and following that noise would cost much.
        is_comparable = self._is_simulated[0] and not has_collided
        with np.errstate(all="ignore"):  # a run that diverged has sums that are not finite
            alone = self._mass * self._taken_alone(sums) + idling
        return Account(
            np.where(self._is_simulated, sums["distance"], np.nan),
            np.where(self._is_simulated, self._mass * sums["traction"], np.nan),
            np.where(self._is_simulated, self._mass * sums["braking"], np.nan),
            np.where(self._has_fuel, self._mass * sums["taken"] + idling, np.nan),
            np.where(self._has_fuel & is_comparable, alone, np.nan),
            is_there & ~self._is_stranger,
        )

    def _taken_alone(self, sums: Reading) -> np.ndarray:
        """In J/kg, for a trip that takes the vehicle's own time and ends at its own speed."""
        own, leaders = sums["distance"], sums["leaders_distance"]
        pace = np.where(np.abs(own - leaders) < 1e-3, 1.0, own / leaders)
        pace[(pace > _MOST_UNLIKE) | (pace < 1 / _MOST_UNLIKE)] = np.nan
        # To end faster, it first brakes less and then pulls more; to end slower, the reverse.
        extra = sums["extra_kinetic"]
        unbraked = np.where(
            extra > 0,
            np.minimum(extra, sums["spare_braking"]),
            np.minimum(extra + sums["spare_traction"], 0.0),
        )
        pulled = extra - unbraked + sums["pulled_drag"] * (pace * pace - 1.0)
        efficiency, regeneration = self._stated.efficiency, self._stated.regeneration
        taken = sums["taken_alone"] + pulled / efficiency + unbraked * regeneration
        return np.where(regeneration > 0, taken, np.maximum(taken, 0.0))

    def figures(self, account: Account, listed: bool) -> Summary:
        """The summary's `saving` and `energy`. Only what is `listed` has each vehicle's."""
        stated, energy = self._stated, EnergyFigures(vehicles=[])
        amounts = account.taken / stated.joules_per_unit
        is_counted = account.is_member & stated.is_stated
        if (burners := is_counted & ~stated.is_electric).any():
            energy["fuel"] = finite(amounts[burners].sum())
        if (batteries := is_counted & stated.is_electric).any():
            energy["electricity"] = finite(amounts[batteries].sum())
        if listed:
            columns = {
                "vehicle": np.arange(len(amounts)),
                "distance": account.distance,
                "traction": account.traction,
                "braking": account.braking,
                "fuel": amounts,
                "electricity": amounts,
                "saving": account.savings,
            }
            energy["vehicles"] = records(VehicleEnergy, columns)
            for entry, is_electric in zip(energy["vehicles"], stated.is_electric, strict=True):
                if is_electric:
                    del entry["fuel"]
                else:
                    del entry["electricity"]
        return {"saving": account.saving, "energy": energy}
