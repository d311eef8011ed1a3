//! Held calls under signals, and on a kernel that lacks a way to read them.

use super::client::{Client, serve_if_asked};
use super::{AT_58, AT_60, DOWN, LIT, RUN, TOO_FAST, Witness, edges_of};
use crate::support::*;
use nix::libc;

fn storm(calls: u32) {
    serve_if_asked();
    assert_eq!(sh("nproc"), "2\n");
    // The kernel's own mode is legal too, so that the connector has two. A busy host misses maxima.
    let keys = "refresh = 58\nmissed_maximum = \"warn\"";
    let _paneld = Running::lit(&board(&format!("profile = \"{}\"\n{keys}", HKJ.id)));
    let reply = Client::start(RUN).ask(&format!("storm 0 {calls} {AT_60}"));
    let figures: Vec<u32> = reply.split(' ').map(|word| word.parse().unwrap()).collect();
    let [wrong, made, signals] = figures[..] else {
        panic!("{reply}")
    };
    eprintln!("figure: run: {wrong} wrong answers in {made} held calls under {signals} signals");
    assert_eq!(wrong, 0);
    assert!(made >= calls && signals >= calls / 100);
}

lab_test!(
    a_signal_timer_gives_no_wrong_answer,
    Machine::stock(),
    || {
        let is_full_run = std::env::var_os("PANELCTL_LAB_ALL").is_some();
        storm(if is_full_run { 100_000 } else { 2000 })
    }
);

// Only in real time do the CPUs run at once, and the kernel drops an answer now and then. An emulated
// call takes longer than the timer's period there, so it is slow. No time is judged.
lab_test!(
    slow_nor_does_it_in_real_time,
    Machine::stock().benchmark(Clock::Real).two_cpus(),
    || storm(2000)
);

lab_test!(
    an_interrupted_commit_gives_each_event_and_fence_once,
    Machine::with("connectors=LVDS,LVDS"),
    || {
        serve_if_asked();
        let _paneld = Running::lit(&board(&format!(
            "connector = \"LVDS-1\"\nprofile = \"{}\"",
            HKJ.id
        )));
        let mut witness = Witness::first();
        witness.sees(LIT);
        let mut client = Client::start(RUN);
        client.ask("timer 0");
        assert_eq!(
            client.ask(&format!("set-with-fences 01 {AT_58}")),
            "-1 anon_inode:sync_file 1"
        );
        assert_eq!(client.ask("await 01"), "ok");
        witness.sees_a_mode_change();
        assert_eq!(client.ask("has-events 0"), "0");

        client.commit("active 01 0");
        witness.sees(DOWN);
        assert_eq!(client.ask("has-events 0"), "0");
        assert_eq!(story(&edges_of(Probes::SECOND)), "V+ V-");
    }
);

/// Makes this thread and its children see a kernel without `CONFIG_CROSS_MEMORY_ATTACH`.
fn remove_cross_memory_calls() {
    let step = |code: u32, jt, k| libc::sock_filter {
        code: code as u16,
        jt,
        jf: 0,
        k,
    };
    let skip_if_equal = libc::BPF_JMP | libc::BPF_JEQ;
    let mut steps = [
        step(libc::BPF_LD | libc::BPF_ABS, 0, 0),
        step(skip_if_equal, 2, libc::SYS_process_vm_readv as u32),
        step(skip_if_equal, 1, libc::SYS_process_vm_writev as u32),
        step(libc::BPF_RET, 0, libc::SECCOMP_RET_ALLOW),
        step(
            libc::BPF_RET,
            0,
            libc::SECCOMP_RET_ERRNO | libc::ENOSYS as u32,
        ),
    ];
    let program = libc::sock_fprog {
        len: steps.len() as u16,
        filter: steps.as_mut_ptr(),
    };
    // SAFETY: `program` points to as many steps as it says.
    #[allow(unsafe_code)]
    let outcome = unsafe { libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program) };
    assert_eq!(outcome, 0);
}

lab_test!(
    a_kernel_without_cross_memory_calls_is_guarded_too,
    Machine::lvds(),
    || {
        serve_if_asked();
        let _paneld = Running::lit(&bound(HKJ.id));
        let mut witness = Witness::first();
        witness.sees(LIT);
        remove_cross_memory_calls();
        let mut client = Client::start(RUN);
        assert_eq!(client.ask(&format!("set 0 {TOO_FAST}")), "InvalidInput");
        assert_eq!(client.ask("modes 0"), "148500");
        client.commit(&format!("set 0 {AT_58}"));
        witness.sees_a_mode_change();
    }
);
