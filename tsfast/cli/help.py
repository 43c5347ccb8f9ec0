"""Writes the examples and the list of models that end each command's help."""

import textwrap
from dataclasses import fields

from tsfast.cli.settings import MODEL_NAMES

_PURPOSES = {
    "auto": "the default: a pretrained net and the series' own models, blended by how they do",
    "radialnet": "a radial-basis net; the best for chaos and other nonlinear dynamics",
    "analog": "what followed similar stretches of the past; for cycles that drift",
    "neuralnet": "small neural nets; for smooth nonlinear series with little noise",
    "hybrid": "a net blended with analog; for long forecasts of chaos",
    "multiview": "the best embeddings of several series; for short records of one system",
    "direction": "up or down, with the chance of a rise",
    "bayesiandls": "lags, seasons and explanatory series, forgetting slowly; for load and traffic",
    "holtwinters": "a smoothed level, trend and season; for short business series",
    "ar": "a weighted sum of the latest values; quick, for series without a season",
    "naive": "repeats the last value, or the last season; the baseline to beat",
}
_EXAMPLES = {
    "tsfast": """
  tsfast forecast sales.csv
  tsfast backtest sales.csv --horizon 6
  tsfast turns prices.csv --threshold 5%
  tsfast forecast --help""",
    "forecast": """
  tsfast forecast sales.csv
  tsfast forecast sales.csv --horizon 6 --level 80,95 --plot sales.png
  tsfast forecast sales.csv --quantiles 0.1,0.5,0.9 --bounds 0,none
  tsfast forecast log.csv --freq daily --agg sum --output totals.xlsx
  tsfast forecast sales.csv --model bayesiandls --set seasons=12 lags=1,12
  tsfast forecast sales.csv --id shop,item --totals all shop --cumulative --quantiles 0.95
  tsfast forecast history.csv --future plan.csv --save sales.tsfast
  tsfast forecast sales.tsfast --future plan.csv""",
    "update": """
  tsfast update sales.tsfast today.csv

FILE is read as the panel's first file was, unless a flag says otherwise.""",
    "backtest": """
  tsfast backtest sales.csv --horizon 6
  tsfast backtest sales.csv --model auto holtwinters --start 0.7 --plot errors.png""",
    "anomalies": """
  tsfast anomalies metrics.csv --plot flagged.png
  tsfast anomalies sales.csv --level 99 --since 2024-03-01 --set holidays=US

--set takes seasons and holidays""",
    "turns": """
  tsfast turns prices.csv --profile
  tsfast turns prices.csv --threshold 5% --next --level 80 --plot turns.png
  tsfast turns bars.csv --bars --mode atr --threshold 3

--set takes, with --next: method (conditional, shortcut or iterated), dim, delay, k, max_steps""",
    "crossmap": """
  tsfast crossmap lake.csv --plot pairs.png
  tsfast crossmap lake.csv --cause algae --effect daphnia --set lags=0,1,2

--set takes dim, delay and exclude;
and for one pair lags, sizes, samples, season, surrogates and seed""",
    "direction": """
  tsfast direction prices.csv
  tsfast direction prices.csv --set half_width=1 model=analog model.k=20

--set takes half_width, model, and model.NAME for the settings of that model""",
}


def _models() -> str:
    """List each model with its purpose, and its settings with their defaults."""
    lines = ["models, and what --set takes for each (Python's help(tsfast.Analog) says more):"]
    for name, kind in MODEL_NAMES.items():
        settings = " ".join(f"{field.name}={field.default}".lower() for field in fields(kind))
        lines.append(f"  {name:<12} {_PURPOSES[name]}")
        lines += textwrap.wrap(settings, 94, initial_indent=" " * 17, subsequent_indent=" " * 17)
    return "\n".join(lines)


def epilog(command: str) -> str | None:
    """Return the text below a command's flags in its help, or None if it has none."""
    if command not in _EXAMPLES:
        return None
    models = f"\n\n{_models()}" if command in ("forecast", "backtest") else ""
    return f"examples:{_EXAMPLES[command]}{models}"
