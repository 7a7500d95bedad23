"""One simulated case: inputs, scenario, mosaik simulators, the two engines, fatigue counting."""

from fmus.moved import forward

_COMPARE, _SIZE = "hydrobess.studies.compare", "hydrobess.studies.size"
_QUALIFY, _RESERVES = "hydrobess.studies.qualify", "hydrobess.studies.reserves"
_READER = {  # each stage, and the released modules that moved into it under their names
    "formats": "delimited layout numbers sources stamps text",
    "table": "columns day_columns groups labels roles rows time_column time_parts time_search",
    "time": "clock_changes date_order period repeats timeline window",
    "quality": "cleaning flaws gaps noise spikes",
    "signals": "frequency series survey",
}

forward(
    f"{__name__}.inputs",
    {name: f"cosim.inputs.{stage}.{name}" for stage in _READER for name in _READER[stage].split()}
    | {"durations": "cosim.inputs.formats.stamps", "plateaus": "cosim.inputs.quality.spikes"}
    | {"tag_names": "cosim.inputs.names"},
)
forward(
    __name__,
    {
        "cli": "hydrobess.commands.cli",
        "commands.*": "hydrobess.commands",
        "conformance": "hydrobess.checks.conformance",
        "doctor": "hydrobess.checks.hosts",
        "engines.case": "cosim.scenario.case",
        "export": "cosim.simulators.export hydrobess.studies.export.study",
        "measured_fatigue": "hydrobess.studies.measured_fatigue.assessment",
        "oscillation": f"{_COMPARE}.oscillation",
        "qualify": f"hydrobess.results.screening {_RESERVES}.continental {_QUALIFY}.study",
        "qualify_output": f"{_QUALIFY}.output",
        "recurrence": "cosim.grid.recurrence",
        "replay": f"{_COMPARE}.replay",
        "report.*": "hydrobess.report",
        "report.sizing_tables": "hydrobess.report.formats hydrobess.report.sizing_tables",
        "results.*": "hydrobess.results",
        "results.results": f"hydrobess.results.run {_COMPARE}.results",
        "results.sizing": f"hydrobess.results.sizing {_SIZE}.results",
        "sizing.*": _SIZE,
        "study.*": _COMPARE,
        "study.choices": "hydrobess.studies.common.choices",
        "study.frames": "hydrobess.results.frames",
        "study.metrics": "hydrobess.metrics.figures",
        "study.progress": "hydrobess.studies.common.progress",
        "study.run": f"{_COMPARE}.study",
        "study.scan": "hydrobess.metrics.scan",
        "study.tally": "hydrobess.metrics.tally",
        "study.totals": "hydrobess.metrics.totals",
        "study.validity": "hydrobess.metrics.validity",
    },
)
