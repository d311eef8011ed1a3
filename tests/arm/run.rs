//! The static armhf `panelctl run` around `modetest`, on two CPUs.

use crate::paneld::{OWN_SWITCHES, WITHOUT_KERNEL_SWITCHES, start_paneld};
use crate::support::*;

const RESTARTS: [&str; 2] = ["L- V- V+ L+", "L- V- S- S+ V+ L+"];

struct Bench {
    guest: Guest,
    driver: &'static str,
    /// How many edges have been accounted for.
    seen: usize,
}

impl Bench {
    fn new(kernel: Kernel, controller: Controller) -> Self {
        let board = Board::new(kernel, controller).with(WITHOUT_KERNEL_SWITCHES);
        let mut guest = board.without_fbdev().two_cpus().boot();
        start_paneld(&mut guest, OWN_SWITCHES);
        let driver = match controller {
            Controller::Stm => "stm",
            Controller::Tilcdc => "tilcdc",
        };
        let mut bench = Self {
            guest,
            driver,
            seen: 0,
        };
        assert_eq!(bench.story_of("true"), "S+ V+ L+");
        bench
    }

    /// Runs a script, and judges all edges so far. Returns the new ones in short.
    #[track_caller]
    fn story_of(&mut self, script: &str) -> String {
        self.guest.sh(&format!("{script}\nsleep 2.5"));
        let edges = self.guest.edges();
        assert_eq!(VGA.judge(&edges), [], "{edges:#?}");
        let news = story(&edges[self.seen..]);
        self.seen = edges.len();
        news
    }

    /// It ends when /tmp/quit is made.
    #[track_caller]
    fn start_modetest(&mut self, arguments: &str) -> String {
        self.story_of(&format!(
            r"rm -f /tmp/quit
            connector=$(ls /sys/class/drm | sed -n 's/^card0-//p')
            until [ -e /tmp/quit ]; do sleep 0.2; done |
                panelctl run -- modetest -M {} {arguments} >/tmp/log 2>&1 &",
            self.driver
        ))
    }

    #[track_caller]
    fn assert_shows(&mut self, text: &str) {
        let state = self.guest.sh("cat /sys/kernel/debug/dri/0/state /tmp/log");
        assert!(
            state.contains(text) && !state.contains("unguarded"),
            "{state}"
        );
    }
}

arm_test!(modetest_follows_the_sequence, |kernel| {
    let mut bench = Bench::new(kernel, Controller::Stm);
    assert_eq!(bench.start_modetest("-v -s $connector:640x480"), "");
    bench.assert_shows("allocated by = modetest");
    assert_eq!(bench.story_of("panelctl off"), "L- V- S-");
    assert_eq!(bench.story_of("panelctl on; : >/tmp/log"), "S+ V+ L+");
    bench.assert_shows("freq: ");
    // Before Linux 6.8 the screen is handed back through a sequence.
    let handover = bench.story_of("touch /tmp/quit");
    assert_eq!(
        handover.is_empty(),
        kernel != Kernel::Linux6_1,
        "{handover}"
    );
    bench.assert_shows("allocated by = display");

    // The mode that paneld has solved is not in the kernel's own list.
    bench.story_of("panelctl setmode 57");
    let first_mode = |prefix| format!("{prefix} modetest -M stm -c | grep '#0'");
    let offered = bench.guest.sh(&first_mode("panelctl run --"));
    assert!(
        offered.contains(" 57.0") || offered.contains(" 56.9"),
        "{offered}"
    );
    assert_ne!(offered, bench.guest.sh(&first_mode("")));
});

arm_test!(another_pixel_format_on_tilcdc_gets_the_sequence, |kernel| {
    let mut bench = Bench::new(kernel, Controller::Tilcdc);
    let by_mode_set = bench.start_modetest("-s $connector:640x480@RG16");
    assert!(RESTARTS.contains(&&*by_mode_set), "{by_mode_set}");
    bench.assert_shows("format=RG16");
    bench.story_of("touch /tmp/quit");

    let first = |kind| format!(r"$(modetest -M tilcdc -p | sed -n '/^{kind}:/{{n;n;s/\t.*//p}}')");
    let plane = format!("-P {}@{}:640x480@RG16", first("Planes"), first("CRTCs"));
    let by_plane = bench.start_modetest(&plane);
    assert!(RESTARTS.contains(&&*by_plane), "{by_plane}");
    bench.assert_shows("format=RG16");
});
