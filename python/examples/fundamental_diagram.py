"""From detections to a fundamental diagram in PedPy.

    python fundamental_diagram.py detections.csv 16 "POLYGON((0 0, 2 0, 2 4, 0 4, 0 0))" diagram.png

The table has the columns frame, x and y. Then come its frames a second, the area to measure in, and the picture to write.
"""

import sys

import pandas as pd
import pedpy
import shapely

import throng

table, fps, shape, picture = sys.argv[1:]
trajectories = throng.smooth(pd.read_csv(table), fps=float(fps)).to_pedpy()

area = pedpy.MeasurementArea(shapely.from_wkt(shape))
speeds = pedpy.compute_individual_speed(traj_data=trajectories, frame_step=5, speed_calculation=pedpy.SpeedCalculation.BORDER_SINGLE_SIDED)
speed = pedpy.compute_mean_speed_per_frame(traj_data=trajectories, individual_speed=speeds, measurement_area=area)
density = pedpy.compute_classic_density(traj_data=trajectories, measurement_area=area)

diagram = pd.merge(density, speed, on="frame").query("density > 0")
diagram.plot.scatter("density", "speed", alpha=0.3, xlabel="people / m²", ylabel="m / s").figure.savefig(picture)
print(f"{len(diagram)} frames, at {diagram['density'].mean():.2f} people / m² and {diagram['speed'].mean():.2f} m / s")
