"""Draws the manual's pictures of simulated robots. Run `python -m benchmarks.pictures`."""

import math
import textwrap

import numpy as np
from support.faulty_robot import STEP, Lie, Robot
from support.followers import PERIOD, STAIRS, drive
from support.tracking import learner

from benchmarks import ROOT
from nongauss_estimation.logs.drawing import (
    ALARM,
    FIXES,
    SCF,
    TRUTH,
    as_map,
    draw_ellipse,
    figure,
    legend_below,
    panels,
)
from nongauss_estimation.tracking.measurement import Kind

LEAD = 2.0  # Seconds.


def draw_plans(path):
    """The regions of one instant, a second before a corner, without and with the path."""
    places, steps = drive(seed=0, seconds=60)
    corner, ahead = STAIRS[7], round(LEAD / PERIOD)
    now = np.argmin(abs(places @ [1, 1j] - corner)) - ahead // 2
    with figure(path, 9.0, 4.4) as drawn:
        for axes, topic in zip(panels(drawn, [1, 1]), ("", "plan"), strict=True):
            tracker = learner(plan_topic=topic, horizon_step=0.25)
            for measurements in steps[: now + 1]:
                for each in measurements:
                    tracker.add(each)
            leads, outlook = tracker.estimate().outlook(LEAD)
            axes.plot(STAIRS.real, STAIRS.imag, color=FIXES, linewidth=4, alpha=0.4, label="path")
            for index in range(len(leads)):
                region, label = outlook.region(index), None if index else "95% regions, 0 to 2 s"
                draw_ellipse(axes, region.centre, region.shape, color=SCF, lw=1, label=label)
            went = places[now : now + ahead + 1]
            axes.plot(*went[0], "o", color=TRUTH, label="the robot now")
            axes.plot(*went.T, color=TRUTH, marker="x", markevery=[-1], label="its next 2 s")
            as_map(axes)
            axes.set_aspect("equal", adjustable="box")
            axes.set(xlim=corner.real + np.array([-2, 3]), ylim=corner.imag + np.array([-2.2, 2.2]))
            axes.set_title("plan_topic: plan" if topic else "No plan_topic")
            if topic:
                for line in axes.lines:
                    line.set_label(None)
        legend_below(drawn, 4)


def draw_faults(path):
    """Three faults of one robot: how far off the estimate is, its region, and what is said."""
    robot = Robot(noise=0.05, claims=True, seconds=40.0)
    lies = (
        Lie("wheels", Kind.BODY_VELOCITY, lambda speed, _: 3.0 * speed, 12.0, 27.0),
        Lie("tag", Kind.POSITION, None, 12.0, 27.0),
        Lie("tag", Kind.POSITION, lambda place, _: place + 2j, 12.0, 27.0),
    )
    with figure(path, 9.0, 6.0) as drawn:
        for axes, lie in zip(drawn.subplots(3, sharex=True), lies, strict=True):
            tracker, rows = learner(robot.parameters()), []
            for index, (sent, place, _) in enumerate(lie.told(robot.run())):
                for each in sent:
                    tracker.add(each)
                region = tracker.estimate().outlook(0.0)[1].region(0)
                reach = math.sqrt(np.linalg.eigvalsh(region.shape)[1])
                is_named = bool(tracker.faults(localisers=True))
                rows.append((index * STEP, abs(complex(*region.centre) - place), reach, is_named))
            (times, errors, reaches, named), first = np.transpose(rows), lie is lies[0]
            axes.plot(times, reaches, color=SCF, label="the region's longer half-axis" * first)
            axes.plot(times, errors, color=TRUTH, linewidth=1, label="the estimate's error" * first)
            span = times[named > 0][[0, -1]]
            axes.axvspan(*span, color=ALARM, alpha=0.12, lw=0, label="named" * first)
            line = f"{lie.sensor}: {tracker.diagnosis()[-1].line()}"
            axes.set_title(textwrap.fill(line, 110), fontsize=8.5, family="monospace", loc="left")
            axes.set(ylabel="m", ylim=(0, None))
        axes.set(xlabel="time (s); each fault lasts from 12 to 27 s")
        legend_below(drawn, 3)


if __name__ == "__main__":
    draw_plans(ROOT / "docs" / "plans.png")
    draw_faults(ROOT / "docs" / "faults.png")
