//! Starts QEMU. Tests that ask for an equal boot share it: it is saved once, before anything of a
//! test has run, and each test resumes a copy of its own.

use crate::qemu;
use std::{
    collections::HashMap,
    fs::{self, File},
    hash::{DefaultHasher, Hash, Hasher},
    io::{BufRead, BufReader, Write},
    os::unix::fs::symlink,
    path::{Path, PathBuf},
    process::{Command, ExitStatus, Stdio},
    sync::{Arc, LazyLock, Mutex, OnceLock},
};

pub static PARTS: LazyLock<PathBuf> = LazyLock::new(|| qemu::prepare("tests/lab/prepare", "lab"));

/// Its file, once a test has saved it.
type Snapshot = Arc<OnceLock<PathBuf>>;

/// This run's snapshots. None is kept for a later run, since they hold the programs under test.
static SNAPSHOTS: LazyLock<Mutex<HashMap<Boot, Snapshot>>> = LazyLock::new(Mutex::default);

/// The guest's changes to the root image, and its saved memory and devices.
const SNAPSHOT: &str = "snapshot.qcow2";

/// With counted time QEMU runs its CPUs in turn, and before 8.1 the one after a busy one gets no time.
/// So a spare one stands between the two that the kernel takes.
const TWO_CPUS: &str = "-smp 1,sockets=3,maxcpus=3 \
    -device max-x86_64-cpu,socket-id=2,core-id=0,thread-id=0 \
    -device max-x86_64-cpu,socket-id=1,core-id=0,thread-id=0";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Clock {
    /// Counts instructions and skips idle time, so that a busy host cannot fail a test.
    #[default]
    Counted,
    /// Idle time is real, so that a wait for the disk does not skip to the next timer.
    CountedWhileBusy,
    Real,
}

/// All that cannot be changed once the kernel runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Boot {
    /// Added to the kernel's command line.
    pub kernel_args: &'static str,
    pub clock: Clock,
    pub has_two_cpus: bool,
    pub has_virtio_gpu: bool,
    /// With machine/lit.dts.
    pub is_lit: bool,
}

impl Boot {
    /// Boots, and runs the test in `folder`.
    pub fn run(self, folder: &Path) -> ExitStatus {
        lay_out(folder);
        symlink(PARTS.join("root.img"), folder.join("root.img")).unwrap();
        let mut qemu = self.qemu(folder, "file=root.img,format=raw,snapshot=on");
        let status = qemu.args(["-serial", "file:output"]).status().unwrap();
        fs::remove_dir_all(folder.join("common")).unwrap();
        status
    }

    /// Resumes a copy of this boot's snapshot, and runs the test in `folder`.
    pub fn resume(self, folder: &Path) -> ExitStatus {
        fs::copy(self.snapshot(), folder.join(SNAPSHOT)).unwrap();
        let mut qemu = self
            .qemu_on_snapshot(folder)
            .args(["-serial", "stdio", "-loadvm", "booted"])
            .stdin(Stdio::piped())
            .stdout(File::create(folder.join("output")).unwrap())
            .spawn()
            .unwrap();
        // machine/run-test waits for a line. If QEMU has failed, its status tells more than this write.
        let mut serial = qemu.stdin.take().unwrap();
        let _ = serial.write_all(b"\n");
        let status = qemu.wait().unwrap();
        fs::remove_file(folder.join(SNAPSHOT)).unwrap();
        status
    }

    /// The first caller boots. If that fails, its test fails and the next caller tries again.
    fn snapshot(self) -> PathBuf {
        let cell = SNAPSHOTS.lock().unwrap().entry(self).or_default().clone();
        cell.get_or_init(|| self.save()).clone()
    }

    fn save(self) -> PathBuf {
        let mut hasher = DefaultHasher::new();
        self.hash(&mut hasher);
        let folder = PARTS.join(format!("boots/{:016x}", hasher.finish()));
        let _ = fs::remove_dir_all(&folder);
        lay_out(&folder);
        let mut create = Command::new("qemu-img");
        create.args(["create", "-q", "-f", "qcow2", "-F", "raw", "-b"]);
        create
            .arg(PARTS.join("root.img"))
            .arg(folder.join(SNAPSHOT));
        assert!(create.status().unwrap().success());

        let mut qemu = self
            .qemu_on_snapshot(&folder)
            .args(["-serial", "mon:stdio"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut input = qemu.stdin.take().unwrap();
        let mut said = String::new();
        for line in BufReader::new(qemu.stdout.take().unwrap()).lines() {
            let line = line.unwrap();
            if line.contains("ready for a snapshot") {
                // Ctrl-A C switches from the serial port to QEMU's monitor.
                input
                    .write_all(b"\x01csavevm booted\ninfo snapshots\nquit\n")
                    .unwrap();
            }
            said += &(line + "\n");
        }
        let status = qemu.wait().unwrap();
        assert!(
            said.contains("List of snapshots"),
            "{self:?} was not saved\n{said}QEMU: {status}; its files are in {}\n{}",
            folder.display(),
            fs::read_to_string(folder.join("console")).unwrap_or_default()
        );
        fs::remove_dir_all(folder.join("common")).unwrap();
        folder.join(SNAPSHOT)
    }

    fn qemu_on_snapshot(self, folder: &Path) -> Command {
        self.qemu(
            folder,
            &format!("file={SNAPSHOT},format=qcow2,cache=unsafe"),
        )
    }

    fn device_tree(self, folder: &Path) -> PathBuf {
        if !self.is_lit {
            return PARTS.join("board.dtb");
        }
        let tree = folder.join("lit.dtb");
        let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/lab/machine/lit.dts");
        let mut dtc = Command::new("dtc");
        assert!(
            dtc.args(["-q", source, "-o"])
                .arg(&tree)
                .status()
                .unwrap()
                .success()
        );
        tree
    }

    /// The caller adds the second serial port, which carries the test's output.
    fn qemu(self, folder: &Path, drive: &str) -> Command {
        let mut qemu = qemu::command("qemu-system-x86_64", folder);
        qemu.args("-accel tcg -M q35 -cpu max -m 768 -no-reboot".split(' '));
        qemu.args("-nic none -vga none -display none -serial file:console".split(' '));
        qemu.arg("-kernel").arg(PARTS.join("bzImage"));
        qemu.arg("-dtb").arg(self.device_tree(folder));
        qemu.arg("-drive").arg(format!("{drive},if=virtio"));
        qemu.args(["-virtfs", "local,path=.,mount_tag=host,security_model=none"]);
        // With random addresses QEMU translates the same libraries again for each process.
        qemu.arg("-append").arg(format!(
            "{} console=ttyS0 quiet root=/dev/vda rw init=/lab-init panic=-1 i8042.noaux no_timer_check norandmaps",
            self.kernel_args
        ));
        match self.clock {
            Clock::Counted => qemu.args(["-icount", "shift=0,sleep=off"]),
            Clock::CountedWhileBusy => qemu.args(["-icount", "shift=0,sleep=on"]),
            Clock::Real => &mut qemu,
        };
        if self.has_two_cpus {
            qemu.args(TWO_CPUS.split(' '));
        }
        if self.has_virtio_gpu {
            qemu.args(["-device", "virtio-gpu-pci"]);
        }
        qemu
    }
}

/// Writes machine/boot, and what it copies to the guest's /lab.
fn lay_out(folder: &Path) {
    let common = folder.join("common");
    fs::create_dir_all(common.join("bin")).unwrap();
    let scripts = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/lab/machine");
    fs::copy(scripts.join("boot"), folder.join("boot")).unwrap();
    for script in ["run-test", "warm"] {
        fs::copy(scripts.join(script), common.join(script)).unwrap();
    }
    fs::copy(PARTS.join("i2c-stub.ko"), common.join("i2c-stub.ko")).unwrap();
    for program in ["panelctl", "panelctl-gbm", "paneld"] {
        fs::copy(PARTS.join(program), common.join("bin").join(program)).unwrap();
    }
    let mut strip = Command::new("strip");
    strip.arg("-go").arg(common.join("bin/lab"));
    strip.arg(std::env::current_exe().unwrap());
    assert!(strip.status().unwrap().success());
}
