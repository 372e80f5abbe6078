"""The kernels that the rules share: the draw, the biased coin, and imbalance among slots.

With Λ_s the sum of the features φ over slot s, and E_s = 2(Λ_s − Λ̄), the imbalance is ½ Σ ‖E_s‖². With two
slots that is ‖Λ₁ − Λ₀‖². `live` lists the open slots, and only they count.
"""

from arcs_sim.arrays import Floats, Ints
from arcs_sim.compiled import kernel, part

TIE = 1e-9


def odds(bias: float) -> tuple[float, float]:
    """Return the chance that the best slots share, and that of the others."""
    return bias, round(1 - bias, 15)


@kernel
def pick(chances: Floats, draw: float) -> int:
    """Return the slot into whose chance the draw falls, counting from the last slot to the first."""
    total, found = 0.0, 0
    for slot in range(len(chances) - 1, -1, -1):
        if chances[slot] > 0:
            total, found = total + chances[slot], slot
            if draw < total:
                break
    return found


@kernel
def toss(
    imbalances: Floats, live: Ints, odds: tuple[float, float], unit: float, draw: float, chances: Floats
) -> int:
    """Fill in `chances` in favor of the least imbalance, and pick. `unit` keeps a tie a tie near 0."""
    least, best = imbalances[live[0]], 0
    for slot in live:
        least = min(least, imbalances[slot])
    for slot in live:
        chances[slot] = imbalances[slot] - least <= TIE * (unit + imbalances[slot])
        best += chances[slot] > 0
    for slot in live:
        if best == len(live):
            chances[slot] = 1 / best
        else:
            chances[slot] = odds[0] / best if chances[slot] else odds[1] / (len(live) - best)
    return pick(chances, draw)


@part
def tilt(slot: int, live: Ints, place: int) -> float:
    """Return the multiple of φ that a patient in `slot` adds to the E of the open slot at `place`."""
    for each in live:
        if each == slot:
            return (2.0 if slot == live[place] else 0.0) - 2 / len(live)
    return 0.0


@part
def weigh(spread: float, own: float, pulls: Floats, live: Ints, imbalances: Floats) -> None:
    """Fill in each slot's imbalance with the newcomer, from Σ ‖E‖², ‖φ‖² and the parts of each 2E·φ."""
    for place in range(len(live)):
        total = spread / 2 + 2 * (1 - 1 / len(live)) * own
        for pull in pulls[place]:
            total += pull
        imbalances[live[place]] = max(total, 0.0)
