"""The answer of a run in words, and its comparison table."""

from collections.abc import Callable
from typing import Any

from cosim.scenario.schema import Scenario
from hydrobess.metrics.frequency import ROCOF_WINDOW_S
from hydrobess.results.provenance import variants_of
from hydrobess.results.run import run_of
from mpc_controller.service import ServiceParameters

from .blades import LEFT_OUT, is_river
from .formats import Table, duration, number, percent
from .life import left_at_worst_place, life_basis, life_gain, penstock_life, pump_words, what_limits
from .stability_words import hunts, instability, poor_damping

# A limit counts as held up to this usage, and an element as harmed above this ratio.
HELD, HARMED = 1.02, 1.05
# A larger tracking error, or change of the gate's travel, is worth a sentence.
NOTABLE_ERROR = 0.01
NOTABLE_TRAVEL = 0.05
OUT_OF_RANGE = "A run left the model's range: read the warnings before the figures."

_ROWS: tuple[tuple[str, str, Callable[[Any], str]], ...] = (
    ("Lowest frequency (Hz)", "lowest_frequency_hz", "{:.3f}".format),
    ("Highest frequency (Hz)", "highest_frequency_hz", "{:.3f}".format),
    ("Fastest change of frequency (Hz/s)", "rocof_hz_per_s", number),
    ("Peak head deviation (m)", "peak_head_deviation_m", number),
    ("Share of the head limit", "limit_usage", lambda share: percent(share, 3)),
    ("Worst element's damage", "damage", lambda damage: number(max(damage))),
    ("Damage ratio (RDI)", "rdi", number),
    ("Highest RDI of an element", "rdi_by_element", lambda ratios: number(_highest(ratios))),
    ("Battery peak (MW)", "battery_peak_mw", number),
    ("Battery energy span (kWh)", "battery_energy_kwh", number),
    ("Battery in use", "battery_active_fraction", percent),
    ("Battery throughput (kWh)", "battery_throughput_kwh", number),
    ("Equivalent full cycles", "battery_equivalent_cycles", number),
    ("Battery life used", "battery_ageing", percent),
    ("Tracking error (MW)", "tracking_error_mw", number),
    ("Tracking error, relative", "tracking_error_relative", percent),
    ("Service shortfall (kWh)", "service_shortfall_kwh", number),
    ("Gate travel (strokes)", "gate_travel", number),
    ("Travel ratio", "travel_ratio", number),
    ("Gate reversals", "gate_reversals", str),
    ("Reversal ratio", "reversal_ratio", number),
    ("Blade travel (strokes)", "blade_travel", number),
    ("Blade travel ratio", "blade_travel_ratio", number),
    ("Blade reversals", "blade_reversals", str),
    ("Blade reversal ratio", "blade_reversal_ratio", number),
    ("Lost off cam (kWh)", "off_cam_loss_kwh", number),
    ("Solver fallbacks", "solver_fallbacks", str),
)
_OF_PENSTOCK = ("peak_head_deviation_m", "limit_usage", "damage", "rdi", "rdi_by_element")


def comparison_table(summary: dict[str, Any]) -> Table:
    """One column for each controller."""
    runs = summary["runs"]
    known = [row for row in _ROWS if row[1] in runs["none"]]  # a stored result may lack some
    known = [row for row in known if not (is_river(summary) and row[1] in _OF_PENSTOCK)]
    rows = [[name, *(show(run[key]) for run in runs.values())] for name, key, show in known]
    return Table(["Controller", *runs], rows)


def leading_run(summary: dict[str, Any]) -> str:
    """The run that the answer is about: the user's own controller, or else the best built in."""
    order = ["mpc-wear", "mpc", "band", "mpc-paper", "rate-limiter", "lowpass", "none"]
    if is_river(summary):  # There the MPCs have nothing to guard.
        order.sort(key=["mpc", "mpc-paper", "none"].count)
    kinds = {name: name for name in summary["runs"]}
    kinds |= {label: item["controller"] for label, item in summary.get("variants", {}).items()}
    return min(kinds, key=lambda name: order.index(kinds[name]) if kinds[name] in order else -1)


def label_meanings(scenario: Scenario) -> list[str]:
    """A sentence for each label, with its controller and its own keys."""
    return [
        f"{label} is {item['controller']}"
        + f" with {', '.join(item['settings'])}" * bool(item["settings"])
        + "."
        for label, item in variants_of(scenario).items()
    ]


def answer(scenario: Scenario, summary: dict[str, Any]) -> list[str]:
    """The result in a few paragraphs.

    First comes what makes it void, then a missed service or limit, then what the battery does,
    and whether that matters. A replay is run for its errors, so they come before the service.
    """
    if not summary.get("stable", True):
        return [instability(summary["stability"]), *summary["cautions"]]
    runs, lead, life = summary["runs"], leading_run(summary), penstock_life(summary)
    names = sorted((name for name in runs if name != "none"), key=lambda name: name != lead)
    paragraphs = [_verdict(name, summary, scenario) for name in names]
    base = [] if is_river(summary) else [_base_case(summary)]
    base += [_servos(summary)] if is_river(summary) or scenario.plant.blades else []
    paragraphs[1:1] = [*_matter(summary, lead), *_standstill(summary), *base]
    if scenario.service.follows_droop:
        paragraphs.insert(1, _droop_service(runs))
    if "lowest_frequency_hz" in runs["none"]:
        paragraphs.insert(1, _closed_loop(runs, scenario.service))
        paragraphs[:0] = [_upsets(name, run) for name, run in runs.items() if run["hunting"]]
    paragraphs[:0] = summary.get("measured", {}).get("sentences", [])
    if warned := [f"{name}: {text}" for name, run in runs.items() for text in run["warnings"]]:
        paragraphs.insert(0, f"{OUT_OF_RANGE} With {warned[0]}")
    paragraphs += summary["cautions"]
    if "stability" in summary:
        paragraphs += poor_damping(summary["stability"])
    unrated = (n for n in names if run_of(scenario, summary, n)[0].battery.energy_kwh is None)
    if any(runs[name]["battery_peak_mw"] for name in unrated):
        paragraphs.append(not_ratings(summary))
    if life:
        paragraphs.append(life_basis(life, summary["duration_s"], summary.get("year")))
    elif names and not is_river(summary):
        paragraphs.append(
            f"These figures hold for these {duration(summary['duration_s'])} only. Starts, stops"
            " and load rejections also use up a penstock's life, and are not counted here."
        )
    return paragraphs + [LEFT_OUT] * bool(scenario.plant.blades)


def not_ratings(summary: dict[str, Any]) -> str:
    """What to know of an unlimited battery's figures."""
    flags = ("travel", "blade-travel") if is_river(summary) else ("rdi", "life-years")
    return (
        "The energy used is no rating: a real battery needs several times as much. `hydrobess size`"
        " with `--target-{}` or `--target-{}` finds the ratings, and confirms them by a run."
    ).format(*flags)


def _matter(summary: dict[str, Any], name: str) -> list[str]:
    """Whether regulation limits the penstock, and then what this run does to its life."""
    if not (life := penstock_life(summary)):
        return []
    text, run = what_limits(life, summary["duration_s"]), summary["runs"][name]
    gains = life["penstock_limited"] and run["battery_peak_mw"] and not _misses_service(run)
    return [f"{text} {life_gain(life, name)}" if gains else text]


def _standstill(summary: dict[str, Any]) -> list[str]:
    base, whole_s = summary["runs"]["none"], summary["duration_s"]
    if "year" not in summary or (still_s := whole_s - 3600 * base["running_hours"]) < 1:
        return []
    starts = {0: "stops without a new start", 1: "starts once", 2: "starts twice"}
    count = base["starts"]
    text = (
        f"By its schedule the turbine stands still for {duration(still_s)} of these"
        f" {duration(whole_s)}, and {starts.get(count, f'starts {count} times')}."
        f" Meanwhile it neither regulates nor wears. {pump_words(summary['year'])}"
    )
    return [text.strip()]


def _droop_service(runs: dict[str, Any]) -> str:
    gaps = (
        f"{number(run['tracking_error_mw'])} MW "
        + ("for the plant alone" if name == "none" else f"with {name}")
        for name, run in runs.items()
    )
    return f"The largest gap to the ideal droop response is {', '.join(gaps)}."


def _closed_loop(runs: dict[str, Any], service: ServiceParameters) -> str:
    def each(key: str, show: Callable[[float], str], unit: str) -> str:
        values = {name: f"{show(run[key])} {unit}" for name, run in runs.items()}
        if len(values) > 1 and len(set(values.values())) == 1:
            return f"{values['none']} in every run"
        return ", ".join(
            f"{value} {'for the plant alone' if name == 'none' else f'with {name}'}"
            for name, value in values.items()
        )

    text = (
        "The grid feels the hybrid's power, so each run has its own frequency. The lowest is"
        f" {each('lowest_frequency_hz', '{:.3f}'.format, 'Hz')}. Its fastest change, over"
        f" {ROCOF_WINDOW_S:g} s, is {each('rocof_hz_per_s', number, 'Hz/s')}."
    )
    if len(runs) > 1 and not service.follows_droop:
        text += (
            ' The hybrid owes only the plant\'s own power here. With `service.reference = "droop"`'
            " the battery also supports the frequency."
        )
    elif len(runs) > 1 and not service.keep_inertia:
        text += (
            " The battery also cancels the rotor's inertial power, which a light grid needs."
            " `service.keep_inertia = true` lets it through."
        )
    return text


def _upsets(name: str, run: dict[str, Any]) -> str:
    return (
        f"With {name} the closed loop swings by itself: the governor {hunts(run['hunting'])}. That"
        " run's figures mean nothing. Give it a larger battery, or a controller that lags less."
    )


def _base_case(summary: dict[str, Any]) -> str:
    base, event = summary["runs"]["none"], summary["worst_event"]
    element = event["element"] - 1
    return (
        f"Without a battery, the head in element {event['element']} moves"
        f" {number(base['peak_head_deviation_by_element_m'][element])} m from nominal at"
        f" t = {event['time_s']:.1f} s: {percent(base['limit_usage'], 3)} of its limit of"
        f" ±{number(base['head_limit_by_element_m'][element])} m."
    )


def _servos(summary: dict[str, Any]) -> str:
    base = summary["runs"]["none"]
    text = (
        f"Without a battery, in these {duration(summary['duration_s'])} the gate travels"
        f" {number(base['gate_travel'])} strokes (reversals: {base['gate_reversals']})."
    )
    if "blade_travel" in base:
        text += (
            f" The blades travel {number(base['blade_travel'])} strokes (reversals:"
            f" {base['blade_reversals']}), and lose {number(base['off_cam_loss_kwh'])} kWh off cam."
        )
    return (
        f"{text} The unit's power moves by up to {number(base['regulating_power_mw'])} MW."
        " `hydrobess qualify` gives the reserve that it can sell."
    )


def _verdict(name: str, summary: dict[str, Any], scenario: Scenario) -> str:
    run, base, life = summary["runs"][name], summary["runs"]["none"], summary.get("life")
    scenario, controller = run_of(scenario, summary, name)
    # The share of this run's limit that the plant uses without a battery.
    swings, limits = base["peak_head_deviation_by_element_m"], run["head_limit_by_element_m"]
    unaided = max(swing / limit for swing, limit in zip(swings, limits, strict=True))
    if run["battery_peak_mw"] == 0 and run["damage"] == base["damage"]:
        idle = _never_acted(name, controller in ("mpc", "mpc-paper") or scenario.mpc.guard, unaided)
        if is_river(summary) and controller in ("mpc", "mpc-paper"):
            idle = f"{name} never acted: it guards a penstock. Try `--controller band`."
        return " ".join([*_misses(run, f"With {name}, the"), idle])
    misses = _misses(run, f"With {name}, the")
    share = run["battery_peak_mw"] / scenario.plant.rated_power_mw
    rated = ratings(scenario.battery.power_mw, scenario.battery.energy_kwh)
    effects = _wear_change(run)
    if not is_river(summary):
        place = len(effects) if life and not life["penstock_limited"] else 0
        effects.insert(place, f"battery {_damage_words(run, base)}.")
    first, *rest = effects or ["gate travels about as far as without a battery."]
    sentences = [*misses, f"The {first}" if misses else f"With {name}, the {first}"]
    sentences += [f"The {text}" for text in rest]
    sentences.append(
        f"{f'Rated {rated}, the' if rated else 'The'} battery delivers up to"
        f" {number(run['battery_peak_mw'])} MW, {percent(share)} of the plant's rating, and uses"
        f" {number(run['battery_energy_kwh'])} kWh."
    )
    if is_river(summary):
        return " ".join(sentences + _harms(run))
    if run["limit_usage"] <= HELD and unaided > 1:
        sentences.append("The head limit holds.")
    if scenario.service.follows_droop and (run["rdi"] or 0) > HARMED:
        sentences.append(
            "Under the droop service the gate also moves to bring the charge back, which no guard"
            " counts as harm. A longer `service.restore_time_s` makes those moves gentler."
        )
    return " ".join(sentences + _harms(run))


def _damage_words(run: dict[str, Any], base: dict[str, Any]) -> str:
    before, words = base.get("damage_per_repeat"), damage_change(run["rdi"])
    if but := left_at_worst_place(
        run["rdi"], run["damage_per_repeat"] / before if before else None
    ):
        return f"{words} in the elements' middles; but {but}"
    return words


def _wear_change(run: dict[str, Any]) -> list[str]:
    found = []
    for part, moves in (("", "gate travels"), ("blade_", "blades travel")):
        travel, reversals = run.get(f"{part}travel_ratio"), run.get(f"{part}reversal_ratio")
        if travel is not None and abs(travel - 1) >= NOTABLE_TRAVEL:
            turns = "" if reversals is None else f", with {percent(reversals)} of the reversals"
            found.append(f"{moves} {percent(travel)} as far as without a battery{turns}.")
    return found


def _never_acted(name: str, knows_limit: bool, usage: float) -> str:
    if not knows_limit or usage > 1:
        return f"{name} never acted: the plant ran as it does without a battery."
    return (
        f"The MPC ({name}) never acted, because no head was predicted to pass its limit: the"
        f" largest swing is {percent(usage)} of it. The battery rests and buys"
        " no life here. The limit is your design variable: lower `mpc.head_limit_m`, or let"
        " `hydrobess size` sweep it."
    )


def side_effects(run: dict[str, Any], has_limit: bool = True) -> list[str]:
    """What a lower damage ratio does not tell."""
    return _misses(run, "The", has_limit) + _harms(run)


def _misses_service(run: dict[str, Any]) -> bool:
    return bool((run["tracking_error_relative"] or 0) > NOTABLE_ERROR)


def _misses(run: dict[str, Any], opening: str, has_limit: bool = True) -> list[str]:
    """A missed service and a missed limit. The first sentence starts with ``opening``."""
    facts = []
    if _misses_service(run):
        facts.append(
            f"grid's service is off by up to {number(run['tracking_error_mw'])} MW,"
            f" {percent(run['tracking_error_relative'])} of the regulating power."
        )
    if has_limit and run["limit_usage"] > HELD and not run.get("run_of_river"):
        facts.append(f"head reaches {percent(run['limit_usage'], 3)} of its limit.")
    return [f"{start} {fact}" for start, fact in zip((opening, "The"), facts, strict=False)]


def _harms(run: dict[str, Any]) -> list[str]:
    sentences = []
    if (highest := _highest(run["rdi_by_element"]) or 0) > HARMED and not run.get("run_of_river"):
        element = run["rdi_by_element"].index(highest) + 1
        sentences.append(f"The damage of element {element} rises {number(highest)} times.")
    if run["solver_fallbacks"]:
        sentences.append(f"The solver gave no answer on {run['solver_fallbacks']} ticks.")
    return sentences


def ratings(power_mw: float | None, energy_kwh: float | None) -> str:
    """Such as ``2 MW and 100 kWh``; empty for an unlimited battery."""
    values = ((power_mw, "MW"), (energy_kwh, "kWh"))
    return " and ".join(f"{value:g} {unit}" for value, unit in values if value)


def damage_change(rdi: float | None) -> str:
    """What a damage ratio means, as the end of a sentence."""
    if rdi is None:
        return "adds damage where the plant alone has none"
    if abs(rdi - 1) < 0.005:
        return "leaves the worst element's fatigue damage as it is"
    if rdi > 1:
        return f"raises the worst element's fatigue damage {number(rdi)} times"
    if rdi == 0:
        return "removes all counted fatigue damage"
    return f"cuts the worst element's damage from regulation by {percent(1 - rdi)}"


def _highest(ratios: list[float | None]) -> float | None:
    return max((ratio for ratio in ratios if ratio is not None), default=None)
