"""Runs an FMU under FMPy's CVODE. Arguments: the file, the stop time, rtol, and the outputs."""

import shutil
import sys
import time

import fmpy

# FMPy allows 500 steps between two rows, and no step longer than a 50th of the run.
OUTPUT_POINTS = 50


def main() -> None:
    path, stop, rtol = sys.argv[1], float(sys.argv[2]), float(sys.argv[3])
    outputs = sys.argv[4].split(",")
    folder, description = fmpy.extract(path), fmpy.read_model_description(path, validate=False)
    for _ in range(10):
        began = time.perf_counter()
        result = fmpy.simulate_fmu(
            folder,
            model_description=description,
            fmi_type="ModelExchange",
            stop_time=stop,
            output_interval=stop / OUTPUT_POINTS,
            relative_tolerance=rtol,
            record_events=False,
            output=outputs,
        )
        seconds = time.perf_counter() - began
        values = ",".join(str(result[name][-1]) for name in outputs)
        print(f"seconds={seconds} values={values}")
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
