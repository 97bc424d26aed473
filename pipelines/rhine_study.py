"""The runoff experiment of Eilander et al. (2021): does a flood keep its peak and its timing on a coarser network?

python pipelines/rhine_study.py dir.tif elv.tif study/

Each method and factor is compared with factor 1. The folder gets the paper's Figures 7, 8, F1 and F2, and their tables.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import hydroscale

METHODS = ("ohu", "ihu", "eam", "dmm", "drt", "flow")
# Appendix F: what is varied, and its options for `upscale` and `route`.
CASES = {
    "width": {
        "law for all": ({}, {"fill_widths": "all"}),
        "half the law": ({}, {"fill_widths": "all", "width_law": (0.075, 0.664)}),
        "twice the law": ({}, {"fill_widths": "all", "width_law": (0.3, 0.664)}),
    },
    "slope length": {f"{metres} m": ({"slope_length": metres}, {}) for metres in (1000, 5000, 10000)},
    "roughness": {f"n = {manning}": ({}, {"manning": manning}) for manning in (0.02, 0.05)},
}
ERRORS = {"size": "Difference in peak size (%)", "timing": "Difference in peak timing (h)"}


def simulate(levels: object, factor: int, **options: object) -> tuple[pd.DataFrame, np.ndarray, float]:
    """The peak at each outlet pixel, the largest river first; that river's discharge; and the share of water lost."""
    flood = hydroscale.route(levels, level=f"x{factor}", lakes=arguments.lakes, **options)
    discharge, cells = flood.discharge.to_numpy(), np.arange(flood.sizes["cell"])
    hours = discharge.argmax(axis=0).clip(1, len(discharge) - 2)
    before, peak, after = (discharge[hours + shift, cells].astype(float) for shift in (-1, 0, 1))
    # The top of the parabola through three hours, since whole hours would add an hour of noise.
    top = hours + (after - before) / 2 / np.maximum(2 * peak - before - after, 1e-30)
    columns = {"x": flood.outlet_x, "y": flood.outlet_y, "uparea": flood.uparea, "downstream": flood.downstream}
    peaks = pd.DataFrame({**columns, "cell": cells, "peak": peak, "hour": top})
    lost = 1 - (flood.outflow_volume + flood.storage_change) / flood.runoff_volume
    return peaks.sort_values("uparea", ascending=False), discharge[:, peaks.uparea.argmax()], lost


def differences(coarse: pd.DataFrame, fine: pd.DataFrame) -> pd.DataFrame:
    """At each outlet that is a river pixel, whatever the error of its area: that error is what is being tested."""
    both = coarse.merge(fine, on=["x", "y"], suffixes=("", "_fine"))
    return both.assign(size=100 * (both.peak / both.peak_fine - 1), timing=both.hour - both.hour_fine)


def comparable(levels: list[pd.DataFrame], fine: pd.DataFrame) -> pd.DataFrame:
    """The paper's places: outlets of the last level where each other has one on that stream, within 1 % of the area.

    Each gets the largest of its differences.
    """
    fine = fine.sort_index()
    areas, below = fine.uparea.to_dict(), fine.downstream.to_dict()
    above = fine.sort_values("uparea").groupby("downstream").cell.last().to_dict()
    outlets, rows = [level.set_index("cell_fine")[list(ERRORS)].to_dict("index") for level in levels], []
    for start in outlets[-1]:
        near = [start]
        for links in (below, above):
            pixel = start
            while (pixel := links.get(pixel, -1)) >= 0 and abs(areas[pixel] / areas[start] - 1) <= 0.01:
                near.append(pixel)
        near.sort(key=lambda pixel: abs(areas[pixel] - areas[start]))
        found = [next((level[pixel] for pixel in near if pixel in level), None) for level in outlets]
        if all(found):
            largest = {name: max((errors[name] for errors in found), key=abs) for name in ERRORS}
            rows.append({"x": fine.x[start], "y": fine.y[start], "uparea": areas[start], **largest})
    return pd.DataFrame(rows, columns=["x", "y", "uparea", *ERRORS])


def run_case(methods: tuple[str, ...], upscaling: dict, routing: dict) -> tuple[dict, dict, pd.DataFrame]:
    def upscale(method: str, factors: list[int]) -> object:
        inputs = {"elevtn": arguments.elevtn, "rivwth": arguments.rivwth}
        return hydroscale.upscale(arguments.flwdir, factor=factors, method=method, **inputs, **upscaling)

    fine, wave, _ = simulate(upscale("eam", [1]), 1, **routing)  # at factor 1 all methods are the same
    places, waves, rows = {}, {"fine": wave}, {}
    for method in methods:
        levels, compared = upscale(method, factors), []
        for factor in factors:
            key = method, factor
            peaks, waves[key], lost = simulate(levels, factor, **routing)
            mouth = peaks.iloc[0]
            compared.append(differences(peaks, fine))
            rows[key] = {
                "mouth_size": 100 * (mouth.peak / fine.peak.iloc[0] - 1),
                "mouth_timing": mouth.hour - fine.hour.iloc[0],
                **percentiles(compared[-1]),
                "water_lost": lost,
            }
        places[method] = comparable(compared, fine)
    return places, waves, pd.DataFrame(rows).transpose().rename_axis(["method", "factor"])


def draw_waves(waves: dict) -> Figure:
    figure = Figure((12, 6), layout="constrained")
    for axes, method in zip(figure.subplots(2, 3, sharex=True, sharey=True).flat, METHODS, strict=True):
        for label, key in {"x1": "fine", **{f"x{factor}": (method, factor) for factor in factors}}.items():
            axes.plot(np.arange(waves[key].size) / 24, waves[key], label=label, color="k" if key == "fine" else None)
        axes.set(title=method.upper(), xlim=(0, 18))
    figure.axes[0].legend()
    figure.supxlabel("Days")
    figure.supylabel("Discharge at the mouth (m3/s)")
    return figure


def draw_distributions(axes: object, name: str, samples: dict[str, pd.DataFrame]) -> None:
    for label, sample in samples.items():
        axes.ecdf(sample[name].abs().clip(0.01), label=label, color="k" if label == "default" else None)
    axes.set(xscale="log", xlim=(0.01, 200), xlabel=ERRORS[name], ylabel="Share of places")
    axes.legend(fontsize="small")


def draw_places(places: dict) -> Figure:
    figure = Figure((21, 8), layout="constrained")
    for row, (name, limit) in zip(figure.subplots(2, 7), {"size": 20, "timing": 12}.items(), strict=True):
        for axes, method in zip(row, METHODS, strict=False):
            shown = places[method].sort_values("uparea")
            style = {"s": 3 * shown.uparea**0.3, "c": shown[name], "vmin": -limit, "vmax": limit, "lw": 0}
            points = axes.scatter(shown.x, shown.y, cmap="coolwarm", **style)
            axes.set(title=method.upper(), xticks=[], yticks=[])
        figure.colorbar(points, ax=row[:-1], label=ERRORS[name], location="left", pad=0.01, extend="both")
        draw_distributions(row[-1], name, {method.upper(): places[method] for method in METHODS})
    return figure


def percentiles(sample: pd.DataFrame) -> dict[str, float]:
    found = {f"{name}_p{rank}": sample[name].abs().quantile(rank / 100) for name in ERRORS for rank in (50, 95)}
    return {"places": len(sample), **found}


def summary(samples: dict) -> pd.DataFrame:
    return pd.DataFrame({key: percentiles(sample) for key, sample in samples.items()}).transpose()


def show(table: pd.DataFrame, name: str) -> None:
    table.to_csv(arguments.out / f"{name}.csv")
    print(
        table.to_string(float_format=lambda value: f"{value:.3g}" if abs(value) < 100 else f"{value:.0f}"), end="\n\n"
    )


def study_sensitivity(default: dict) -> None:
    methods = METHODS[:4]
    figures = {name: Figure((16, 10), layout="constrained") for name in ERRORS}
    panels, samples = {name: figure.subplots(3, 4) for name, figure in figures.items()}, {}
    for row, (varied, cases) in enumerate(CASES.items()):
        runs = {"default": default} | {label: run_case(methods, *options)[0] for label, options in cases.items()}
        for column, method in enumerate(methods):
            found = {label: places[method] for label, places in runs.items()}
            samples |= {(varied, method, label): sample for label, sample in found.items()}
            for name in ERRORS:
                draw_distributions(panels[name][row, column], name, found)
                panels[name][row, column].set_title(f"{method.upper()}: {varied}")
    for number, figure in enumerate(figures.values(), 1):
        figure.savefig(arguments.out / f"figure_F{number}.png")
    show(summary(samples), "sensitivity")


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("flwdir")
parser.add_argument("elevtn")
parser.add_argument("out", type=Path)
parser.add_argument("--factor", type=int, action="append", help="by default 5, 10 and 30")
parser.add_argument("--rivwth")
parser.add_argument("--lakes")
parser.add_argument("--no-sensitivity", action="store_true")
arguments = parser.parse_args()
factors = sorted(arguments.factor or [5, 10, 30])
arguments.out.mkdir(parents=True, exist_ok=True)
if arguments.rivwth is None:
    del CASES["width"]["law for all"]  # which is then the default
elif arguments.lakes:
    CASES["width"]["law in lakes"] = {}, {"fill_widths": "lakes"}

try:
    places, waves, table = run_case(METHODS, {}, {})
    show(table, "levels")
    show(summary(places), "methods")
    draw_waves(waves).savefig(arguments.out / "figure_7.png")
    draw_places(places).savefig(arguments.out / "figure_8.png")
    if not arguments.no_sensitivity:
        study_sensitivity(places)
except hydroscale.InputError as error:
    parser.error(str(error))
