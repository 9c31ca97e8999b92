"""The interference that a fixed link meets."""

import numpy as np
from matplotlib.axes import Axes

from jaxint.models.fixed_link.scenario import FixedLink
from jaxint.numerics.programs import call_compiled


def draw_interference(axes: Axes, scenario: FixedLink, name: str = "") -> None:
    curve = call_compiled(FixedLink.settled_curve, scenario)
    order = np.argsort(-curve.rises_db)
    order = order[(curve.chances[order] > 0) & (curve.rises_db[order] > 0)]
    ratios_db = 10 * np.log10(np.expm1(curve.rises_db[order].astype(float) * np.log(10) / 10))
    percent = 100 * np.cumsum(curve.chances[order])
    if order.size:
        axes.step(
            np.append(ratios_db[0], ratios_db), np.append(percent[0] / 3, percent), where="pre"
        )
        mean_db = 10 * np.log10(curve.mean_ratio)
        axes.axvline(mean_db, color="0.5", linestyle=":", label=f"Mean, {mean_db:.1f} dB")
        axes.set_xlim(left=max(ratios_db[-1], ratios_db[0] - 60) - 2)
        axes.legend(fontsize=9)
    axes.set(yscale="log", xlabel="I/N (dB)", ylabel="Time exceeded (%)")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_title("The interference" + f" at {name}" * bool(name), fontsize=11)
    axes.grid(alpha=0.3)
