//! Programs on /dev/fb0 under `panelctl run`.

use crate::support::*;
use nix::sys::signal::SIGTERM;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};

/// Makes the call that each line names, under a signal timer, and prints its error number.
const PROGRAM: &str = r#"
import fcntl, os, signal, struct, sys
fb = os.open("/dev/fb0", os.O_RDWR)
info = bytearray(fcntl.ioctl(fb, 0x4600, bytes(160)))
signal.signal(signal.SIGALRM, lambda *_: None)
signal.siginterrupt(signal.SIGALRM, False)
for line in sys.stdin:
    name, value = line.split()
    changed = bytearray(info)
    struct.pack_into("I", changed, 0, int(value))
    call = {"blank": (0x4611, int(value)), "pan": (0x4606, info), "width": (0x4601, changed), "vsync": (0x40044620, bytes(4))}
    signal.setitimer(signal.ITIMER_REAL, 0.005, 0.005)
    try:
        fcntl.ioctl(fb, *call[name])
        print(0, flush=True)
    except OSError as error:
        print(error.errno, flush=True)
    signal.setitimer(signal.ITIMER_REAL, 0)
"#;

struct Program(Child, BufReader<ChildStdout>);

impl Program {
    fn start() -> Self {
        write("/tmp/program.py", PROGRAM);
        let mut run = command("exec panelctl run -- python3 /tmp/program.py");
        let mut child = run
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        Self(child, output)
    }

    fn call(&mut self, line: &str) -> i32 {
        writeln!(self.0.stdin.as_ref().unwrap(), "{line}").unwrap();
        let mut errno = String::new();
        self.1.read_line(&mut errno).unwrap();
        errno.trim().parse().unwrap()
    }

    #[track_caller]
    fn must(&mut self, lines: &[&str]) {
        for line in lines {
            assert_eq!(self.call(line), 0, "{line}");
        }
    }

    fn end(mut self) {
        drop(self.0.stdin.take());
        assert!(self.0.wait().unwrap().success());
    }
}

const CYCLE: &str = "S+ V+ L+ L- V- S-";

fn story_now() -> String {
    story(&Trace::capture().edges(Probes::FIRST))
}

fn shown_width() -> String {
    sh("fbset | awk '$1 == \"geometry\" { print $2 }'")
        .trim()
        .into()
}

lab_test!(
    a_blank_powers_down_and_no_other_call_starts_the_video,
    Machine::lvds()
        .console_mode(HKJ.id, 60)
        .warm("python3 fbi fbset"),
    || {
        let config = board(&format!("profile = \"{}\"\npicture = \"console\"", HKJ.id));
        let paneld = Running::lit(&config);
        let mut program = Program::start();
        program.must(&["blank 0", "pan 0", "vsync 0", "blank 4"]);
        assert!(story_now().starts_with("S+ V+ L+ L- V-"));
        program.must(&["pan 0", "vsync 0", "width 1280"]);
        assert_eq!(program.call("width 4000"), libc::EINVAL);
        assert_eq!(program.call("blank 5"), libc::EINVAL);
        assert_eq!((&*shown_width(), &*story_now()), ("1920", CYCLE));
        program.must(&["blank 0"]);
        assert!(story_now().starts_with(&format!("{CYCLE} S+ V+")));
        assert_eq!(shown_width(), "1280");
        program.must(&["width 1920"]);
        wait_for("on");

        // Neither `off` nor a stop of paneld is undone, and no call fails or hangs meanwhile.
        sh("panelctl off");
        program.must(&["pan 0", "blank 1", "blank 0", "pan 0"]);
        paneld.stop();
        program.must(&["pan 0", "blank 0", "width 1920"]);
        Trace::assert(&HKJ, &[CYCLE; 2].join(" "));
        let paneld = Running::lit(&config);
        program.must(&["blank 4"]);
        program.end();
        assert_eq!(wait_for("on")["broken_intervals"], serde_json::json!({}));

        // Debian's image viewer takes a terminal, and gives it back in text mode.
        sh(&format!(
            "panelctl pattern white --profile {} -o /tmp/white.png",
            HKJ.id
        ));
        let fbi = Running::start(
            "busybox setsid -c panelctl run -- fbi -d /dev/fb0 --noverbose /tmp/white.png </dev/tty1 >/dev/tty1",
        );
        let middle = "dd if=/dev/fb0 bs=4 skip=1037760 count=1 status=none | od -An -tx1";
        wait_until("fbi has drawn", || sh(middle).contains("ff ff ff"));
        sh("panelctl off; panelctl on");
        assert!(sh(middle).contains("ff ff ff"));
        fbi.end_by(SIGTERM);
        sleep(500);
        paneld.stop();
        Trace::assert(&HKJ, &[CYCLE; 5].join(" "));
    }
);

lab_test!(
    the_calls_are_harmless_where_the_console_is_not_the_picture,
    Machine::stock().warm("python3"),
    || {
        let _paneld = Running::lit(&bound(HKJ.id));
        let mut program = Program::start();
        program.must(&[
            "blank 0",
            "pan 0",
            "width 800",
            "blank 4",
            "pan 0",
            "blank 0",
        ]);
        program.end();
        wait_for("on");
        Trace::assert(&HKJ, &format!("{CYCLE} S+ V+ L+"));
    }
);
