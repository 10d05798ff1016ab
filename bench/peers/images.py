"""Times Reprise against scikit-image at total variation denoising, and measures Reprise's memory."""

import statistics
import time

import numpy as np
from numpy.typing import NDArray
from skimage import io
from skimage.restoration import denoise_tv_chambolle

from report import DATA, WORK, milliseconds, reprise, table

Image = NDArray[np.float64]
SIGMA, LAMBDA, ACCURACY = 0.1, 0.1, 1e-4


def objective(u: Image, b: Image) -> float:
    down, across = np.diff(u, axis=0, append=u[-1:]), np.diff(u, axis=1, append=u[:, -1:])
    return float(np.sum((u - b) ** 2) / 2 + LAMBDA * np.sum(np.hypot(down, across)))


def chambolle(b: Image, iterations: int) -> tuple[float, float]:
    began = time.perf_counter()
    u = denoise_tv_chambolle(b, weight=LAMBDA, eps=0, max_num_iter=iterations)
    return time.perf_counter() - began, objective(u, b)


def main() -> None:
    clean, noisy, out = io.imread(DATA / "images" / "camera.png") / 255, WORK / "noisy.png", WORK / "denoised.png"
    levels = np.round(65535 * np.clip(clean + SIGMA * np.random.default_rng(1).standard_normal(clean.shape), 0, 1))
    io.imsave(noisy, levels.astype(np.uint16))
    b, common = levels / 65535, ("-o", str(out), f"--lambda={LAMBDA}")
    best, _ = reprise("denoise", noisy, *common, "--tol=1e-8")
    target = (best["objective"] - best["gap"]) * (1 + ACCURACY)

    # scikit-image is given the fewest iterations that reach the target, found to within 3%.
    low, high = 0, 1000
    while chambolle(b, high)[1] > target:
        low, high = high, 2 * high
    while high - low > 0.03 * high:
        middle = (low + high) // 2
        low, high = (middle, high) if chambolle(b, middle)[1] > target else (low, middle)
    theirs = statistics.median(chambolle(b, high)[0] for _ in range(3))
    rows = [["Solver", "Iterations", "ms", "Speed-up"], ["scikit-image", str(high), milliseconds(theirs), ""]]
    for backend, threads in ("native", 1), ("native", 2), ("go", 1):
        runs = [reprise("denoise", noisy, *common, f"--tol={ACCURACY}", f"--backend={backend}", f"--threads={threads}")[0] for _ in range(5)]
        if objective(io.imread(out) / 65535, b) > target:
            raise RuntimeError("the image that was written misses the target")
        seconds = statistics.median(run["solve_seconds"] for run in runs)
        name = f"Reprise, `--backend {backend} --threads {threads}`"
        rows.append([name, str(runs[0]["iterations"]), milliseconds(seconds), f"{theirs / seconds:.0f}×"])
    print(table(rows))

    rows = [["12 megapixels", "Peak bytes a pixel and channel"]]
    grey = np.tile(levels // 257, (6, 8))[:3000, :4000].astype(np.uint8)
    for name, pixels in ("Grey", grey), ("Colour", np.dstack([grey, grey[::-1], grey[:, ::-1]])):
        io.imsave(noisy, pixels)
        rows.append([name, f"{reprise('denoise', noisy, *common, '--tol=1e-3')[1] / pixels.size:.0f}"])
    print(table(rows))


if __name__ == "__main__":
    main()
