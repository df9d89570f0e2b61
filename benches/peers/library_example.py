"""Runs an example under rumoca. Arguments: the library's folder, the class, the stop time, rtol."""

import sys
import time

import rumoca

ROWS = 500


def main() -> None:
    folder, name, stop, rtol = sys.argv[1], sys.argv[2], float(sys.argv[3]), float(sys.argv[4])
    began = time.perf_counter()
    text = f"model Example extends {name}; end Example;"
    model = rumoca.Session([folder]).loads(text, model="Example")
    model.simulate(stop, dt=stop / ROWS, config=rumoca.SimConfig(rtol=rtol))
    print(f"seconds={time.perf_counter() - began}")


if __name__ == "__main__":
    main()
