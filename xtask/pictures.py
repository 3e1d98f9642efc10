"""Remakes the tutorial's pictures in docs/pictures from the output of its commands.

Usage: pictures.py [FOLDER]

FOLDER is the tutorial's `practice` after all its steps. Without it, `.ci/commands` runs them with target/debug/dynvis.
Needs Chromium and `pip install matplotlib`.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image, ImageOps

ROOT = Path(__file__).resolve().parent.parent
PICTURES = ROOT / "docs" / "pictures"
MOST_BYTES = 150_000
# In pixels: two of the report's plots fit side by side with their legends.
WIDTH = 1000
BLUE, ORANGE, GREEN = "#0072b2", "#d55e00", "#009e73"
# From above, as crates/dynamics/src/simulator/room/layout.rs has them: the least and greatest x, then z.
WALLS = (-2.5, 2.5, -2.0, 4.0)
FURNITURE = [(-2.0, -0.7, 3.6, 4.0), (0.2, 1.8, 3.5, 4.0), (-0.9, -0.2, 2.3, 3.0), (0.7, 1.2, 2.4, 2.9)]


def save(image: Image.Image, name: str) -> None:
    image = image.convert("RGB")
    image = ImageOps.expand(image.crop(ImageOps.invert(image).getbbox()), 8, "white")
    path = PICTURES / f"tutorial-{name}"
    if path.suffix == ".jpg":
        image.save(path, quality=85, subsampling=0)
    else:
        image.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(path, optimize=True)
    if path.stat().st_size > MOST_BYTES:
        sys.exit(f"error: {path} has over {MOST_BYTES} bytes")


def from_reports(*figures: tuple[Path, str, str], width: int = WIDTH) -> Image.Image:
    """Photographs figures of reports side by side. Each is a run's folder, a pattern for the title, and a heading."""
    parts = []
    for results, title, heading in figures:
        page = (results / "report.html").read_text()
        pattern = rf"<figure[^>]*><figcaption><b>{title}</b>.*?</figure>(?:\s*<script>.*?</script>)?"
        if not (figure := re.search(pattern, page, re.DOTALL)):
            sys.exit(f"error: the report in {results} has no figure {title}")
        parts.append(f"<div><p>{heading}</p>{figure[0]}</div>")
    style = "<style>body{display:flex;gap:2em;margin:8px}body>div{flex:1}#view p{display:none}</style>"
    with tempfile.TemporaryDirectory() as folder:
        excerpt, shot = Path(folder, "excerpt.html"), Path(folder, "shot.png")
        excerpt.write_text(page.split("<h1>")[0] + style + "".join(parts))
        offline = ["--no-first-run", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
        headless = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-lcd-text", f"--user-data-dir={folder}"]
        window = [f"--window-size={width},900", f"--screenshot={shot}", excerpt.as_uri()]
        subprocess.run(["chromium", *offline, *headless, *window], check=True, capture_output=True)
        return Image.open(shot).copy()


def from_plot() -> Image.Image:
    canvas = plt.gcf().canvas
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba()))


def frames(room: Path) -> Image.Image:
    width, gap = WIDTH // 3, 6
    strip = Image.new("L", (3 * (width + gap), width), "white")
    for place, index in enumerate([80, 0, 200]):
        frame = Image.open(room / "frames" / f"{index:06}.png")
        strip.paste(ImageOps.contain(frame, (width, width)), (place * (width + gap), 0))
    return strip


def imu(room: Path) -> Image.Image:
    samples = np.loadtxt(room / "imu.csv", delimiter=",", skiprows=1)
    _, panels = plt.subplots(1, 2, figsize=(WIDTH / 100, 2.7), layout="constrained")
    titles = ["Gyro, rad/s", "Accelerometer, m/s² (gravity is along x)"]
    for panel, readings, title in zip(panels, np.hsplit(samples[:, 1:], 2), titles, strict=True):
        for axis, values, colour in zip("xyz", readings.T, [ORANGE, GREEN, BLUE], strict=True):
            panel.plot(samples[:, 0], values, color=colour, linewidth=1, label=axis)
        panel.set(title=title, xlabel="seconds")
    panels[1].legend(ncols=3, loc="center", frameon=False)
    return from_plot()


def truth(room: Path, results: Path) -> Image.Image:
    points = np.loadtxt((results / "map.ply").read_text().split("end_header")[1].splitlines())
    rows = [line.split(",") for line in (results / "motion.csv").read_text().splitlines()[1:]]
    path, true_path = np.loadtxt(results / "trajectory.txt"), np.loadtxt(room / "truth" / "poses.txt")
    path = path[np.isin(path[:, 0], [float(row[0]) for row in rows if row[7] == "metric"])]
    _, panel = plt.subplots(figsize=(8, 4.8), layout="constrained")
    for left, right, near, far in [WALLS, *FURNITURE]:
        outline = panel.plot([left, right, right, left, left], [near, near, far, far, near], color="#999", linewidth=1)
    outline[0].set_label("true walls and furniture")
    panel.plot(points[:, 0], points[:, 2], ".", color=BLUE, markersize=3, label="map, with floor and ceiling")
    panel.plot(true_path[:, 1], true_path[:, 3], "--", color="black", linewidth=1, label="true path")
    panel.plot(path[:, 1], path[:, 3], color=ORANGE, label="path, once metric")
    panel.set(aspect="equal", xlabel="x, m", ylabel="z, m")
    panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return from_plot()


def main(folder: Path) -> None:
    plt.switch_backend("agg")
    PICTURES.mkdir(exist_ok=True)
    names = ["room", "guess", "calibrated", "metric", "wrong", "from-bag"]
    room, guess, calibrated, metric, wrong, bag = (folder / name for name in names)
    save(frames(room), "frames.png")
    save(from_reports((guess, "Tracks on a frame", ""), width=660), "tracks.jpg")
    maps = (guess, "From above", "With the guess"), (calibrated, "From above", "With the calibration")
    save(from_reports(*maps), "calibration.png")
    save(imu(room), "imu.png")
    save(from_reports((metric, "Status", ""), (metric, r"Track \d+", "")), "status.png")
    save(from_reports((metric, "In 3-D", "")), "map.png")
    save(truth(room, metric), "truth.png")
    save(from_reports((wrong, "Status", "Without the mounting"), (metric, "Status", "With it")), "wrong.png")
    save(from_reports((bag, "From above", ""), (bag, "Scale sigma", "")), "bag.png")


if __name__ == "__main__":
    if len(sys.argv) == 1:
        subprocess.run([ROOT / ".ci" / "commands", ROOT / "docs" / "tutorial.md"], check=True)
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "target" / "commands" / "practice")
