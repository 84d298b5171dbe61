"""SocketCAN, in a QEMU guest that has Linux's own vcan and no network.

The guest sees this machine's programs and the checkout read-only, and runs in_guest.py and the
contract suite. tools/guest_kernel.sh fetches its kernel.
"""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from platformdirs import user_cache_path

from bench import run
from tests.bench.hil.wire.doubles import sha
from tests.bench.io.links.in_guest import scenario
from tests.conftest import ROOT, lacking

KERNEL = Path(
    os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "clutchbench/guest-kernel"
)
MODULES = (
    "virtio_ring virtio virtio_pci_modern_dev virtio_pci_legacy_dev virtio_pci netfs fscache "
    "9pnet 9pnet_virtio 9p can can-raw can-dev vcan"
)
TESTS = "tests/bench/io/links"
INIT = f"""#!/busybox sh
/busybox mkdir -p /proc /sys /dev /tmp
/busybox mount -t proc none /proc
/busybox mount -t sysfs none /sys
/busybox mount -t devtmpfs none /dev
/busybox mkdir /dev/pts
/busybox mount -t devpts none /dev/pts
for module in {MODULES}; do /busybox insmod /$module.ko*; done
share() {{
    /busybox mkdir -p "$2"
    /busybox mount -t 9p -o trans=virtio,msize=512000,cache=loose "$1" "$2"
}}
. /shares
for folder in bin lib lib64; do /busybox ln -s usr/$folder /$folder; done
for name in vcan0 down0 classic0; do /busybox ip link add $name type vcan; done
/busybox ip link set classic0 mtu 16 up
/busybox ip link set vcan0 up
. /job
/busybox sync
/busybox poweroff -f
"""


def boot(work, shared, job):
    """Run a shell script in a guest, which may write to /out. Returns what its console showed."""
    image, out = work / "image", work / "out"
    for folder in (image, out):
        folder.mkdir()
    shutil.copy(shutil.which("busybox"), image)
    for name in MODULES.split():
        for module in KERNEL.rglob(f"{name}.ko*"):
            shutil.copy(module, image)
    shares = [f"share s{n} {shlex.quote(str(path))}" for n, path in enumerate(shared)]
    (image / "shares").write_text("\n".join([*shares, "share out /out"]))
    (image / "job").write_text(job)
    (image / "init").write_text(INIT)
    (image / "init").chmod(0o755)
    with (work / "initrd").open("wb") as initrd:
        names = "\n".join(os.listdir(image)).encode()
        subprocess.run(["cpio", "-oHnewc"], input=names, cwd=image, stdout=initrd, check=True)

    command = ["qemu-system-x86_64", "-accel", "tcg", "-cpu", "max", "-m", "1024", "-nic", "none"]
    command += ["-display", "none", "-monitor", "none", "-serial", "stdio", "-no-reboot"]
    command += ["-kernel", next(KERNEL.rglob("vmlinuz*")), "-initrd", work / "initrd"]
    command += ["-append", "console=ttyS0 quiet panic=-1 mitigations=off"]
    tags = {f"s{n},readonly=on": path for n, path in enumerate(shared)} | {"out": out}
    for tag, path in tags.items():
        where = str(path).replace(",", ",,")
        command += ["-virtfs", f"local,path={where},security_model=none,mount_tag={tag}"]
    said = subprocess.check_output(command, stdin=subprocess.DEVNULL, timeout=1200)
    return said.decode(errors="replace")


@pytest.mark.needs("qemu-system-x86_64", "busybox", "cpio", "candump", "cansend", "canplayer")
def test_socketcan_in_a_guest(tmp_path):
    if not KERNEL.is_dir():
        lacking("kernel for the guest (tools/guest_kernel.sh fetches one)")
    # The guest loads the loop that the run below leaves in this cache.
    cache = Path(os.environ.get("CLUTCHBENCH_CACHE") or user_cache_path("clutchbench"))
    settings = {"CLUTCHBENCH_CACHE": str(cache), "PYTHONPATH": str(ROOT)}
    settings |= {"HOST_TRACE": sha(run(scenario())), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = ["/usr/bin/env", "PATH=/usr/bin", *map("=".join, settings.items()), sys.executable]
    command += ["-Bm", "pytest", f"--confcutdir={TESTS}", "-pno:cacheprovider", "--tb=short"]
    command += [f"{TESTS}/in_guest.py", f"{TESTS}/test_contract.py", "-k", "socketcan or in_guest"]
    command += ["--junit-xml=/out/results.xml", "--color=no"]
    shared = {Path(path) for path in ("/usr", sys.base_prefix, sys.prefix, ROOT, cache)}
    outermost = sorted(path for path in shared if not shared & set(path.parents))
    console = boot(tmp_path, outermost, f"cd {shlex.quote(str(ROOT))}\n{shlex.join(command)}\n")
    print(console)

    cases = list(ElementTree.parse(tmp_path / "out/results.xml").iter("testcase"))
    assert [case.get("name") for case in cases if len(case)] == []  # failed, or skipped
    passed = [case.get("classname").rpartition(".")[2] for case in cases]
    assert passed.count("test_contract") >= 10
    assert passed.count("in_guest") >= 7
