"""How many threads the BLAS libraries get."""

import json
import os
import shlex
import subprocess
import sysconfig

from tests import tiny

# All that threadpoolctl needs to take a library for BLIS, which CI does not have.
BLIS = """
static int threads = 5;
int bli_thread_get_num_threads(void) { return threads; }
void bli_thread_set_num_threads(int count) { threads = count; }
"""

COUNT_THREADS = """
import ctypes, json, sys
import numpy
from threadpoolctl import threadpool_info
from cavity_rom.core.parallel import blas_threads

blis = ctypes.CDLL(sys.argv[1])
with blas_threads(2):
    held = blis.bli_thread_get_num_threads()
    others = [pool["num_threads"] for pool in threadpool_info() if pool["internal_api"] != "blis"]
print(json.dumps([held, blis.bli_thread_get_num_threads(), others]))
"""


def test_blis_keeps_to_one_thread_while_the_others_get_their_share(tmp_path):
    source, library = tmp_path / "blis.c", tmp_path / "libblis.so"
    source.write_text(BLIS)
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))
    subprocess.run([*compiler, "-shared", "-fPIC", source, "-o", library], check=True)
    done = tiny.python("-c", COUNT_THREADS, library)
    assert done.returncode == 0, done.stderr
    held, afterwards, others = json.loads(done.stdout)
    assert (held, afterwards) == (1, 5)
    assert set(others) <= {2}
