"""`python -m worker`, which is what `pipesmith worker` and `pipesmith serve` start."""

import os

# Jobs run side by side in processes. Threads of BLAS would only fight over the cores, and do not survive a fork.
for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(name, "1")

if __name__ == "__main__":
    from worker.main import main

    main()
