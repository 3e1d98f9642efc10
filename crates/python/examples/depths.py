"""Plots the depths in a video's last frame, with their 95 % intervals: python depths.py VIDEO CALIBRATION"""

import sys

import cv2
import matplotlib.pyplot as plt

import dynvis

video, session = cv2.VideoCapture(sys.argv[1]), dynvis.Session(dynvis.Camera.load(sys.argv[2]))
estimates: list[dynvis.Estimate] = []
while (frame := video.read()[1]) is not None:
    session.push_image(video.get(cv2.CAP_PROP_POS_MSEC) / 1000, frame)
    estimates = session.poll() or estimates
if not (estimates := session.finish() or estimates):
    sys.exit(f"OpenCV reads no frame from {sys.argv[1]}")

last = estimates[-1]
column, depth, near, far = (each[last.converged] for each in (last.pixels[:, 0], last.depth, last.near, last.far))
plt.errorbar(column, depth, [depth - near, far - depth], fmt=".")
plt.gca().set(xlabel="image column (pixels)", ylabel=f"depth ({last.motion_status})", title=f"At {last.time:.1f} s")
plt.savefig("depths.png")
