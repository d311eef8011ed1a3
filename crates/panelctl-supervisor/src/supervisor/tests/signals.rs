//! Signals and threads. A second "returns" for one call means that the kernel dropped the first.

use super::*;

fn interrupt(bench: &mut Bench) {
    bench.world.waiting.clear();
}

/// The change is made, and a signal comes before its answer.
fn interrupted_at_the_end(call: &Call) -> Bench {
    let mut bench = running();
    bench.call(call.clone());
    interrupt(&mut bench);
    assert_eq!(bench.tell("a", STOP), "");
    bench.receive(1, call.clone());
    interrupt(&mut bench);
    assert_eq!(bench.advance(), "stop0 stop1 start1@143550 event1 a:done");
    assert_eq!(bench.tell("a", START), "start0@143550 a:done event0");
    bench
}

#[test]
fn an_interrupted_call_is_carried_out_once() {
    let call = set_mode(MODESET | EVENT, &[0, 1], SLOWER);
    let mut bench = interrupted_at_the_end(&call);
    assert!(!bench.supervisor.passes_frames(1));
    assert_eq!(bench.call(call.clone()), "returns");

    // The program was stopped for long.
    let mut bench = interrupted_at_the_end(&call);
    assert_eq!(bench.wait(60_000) + &bench.call(call.clone()), "returns");

    // The signal's handler makes a call of its own.
    let mut bench = interrupted_at_the_end(&call);
    assert_eq!(bench.call(Call::WaitVblank { pipe: 1 }), "returns");
    assert_eq!(bench.call(call), "returns");
}

#[test]
fn a_call_that_its_thread_gives_up_is_withdrawn() {
    let mut bench = running();
    bench.call(set_mode(MODESET, &[0], SLOWER));
    interrupt(&mut bench);
    assert_eq!(
        bench.call(commit(0, &[(PLANE, FB_ID, PICTURES[1])])),
        "returns a:want@148500"
    );

    let mut bench = running();
    bench.call(set_mode(MODESET, &[0], SLOWER));
    interrupt(&mut bench);
    assert_eq!(bench.tell("a", STOP) + &bench.wait(99), "");
    assert_eq!(bench.wait(1), "stop0 a:done a:want@148500");
    assert_eq!(bench.tell("a", START), "start0@148500 a:done");
}

#[test]
fn an_answer_that_the_kernel_drops_gives_no_second_event() {
    let mut bench = running();
    let blank = commit(MODESET | EVENT, &[(CRTC, ACTIVE, 0)]);
    bench.call(blank.clone());
    assert_eq!(bench.tell("a", STOP), "stop0 event0 a:done returns");
    assert_eq!(bench.repeat(blank) + &bench.wait(17), "returns");

    let mut bench = running();
    let blocking = set_mode(MODESET | DRM_MODE_PAGE_FLIP_EVENT, &[0], SLOWER);
    bench.call(blocking.clone());
    bench.tell("a", STOP);
    assert_eq!(bench.tell("a", START), "start0@143550 a:done event0");
    assert_eq!(bench.wait(17), "returns");
    assert_eq!(bench.repeat(blocking.clone()) + &bench.wait(17), "returns");
    assert_eq!(bench.call(blocking), "event0 returns");

    let mut bench = running();
    pause(&mut bench);
    let flip = set_mode(EVENT, &[0, 1], RUNNING_KHZ);
    assert_eq!(bench.call(flip.clone()), "event1 returns");
    assert_eq!(bench.repeat(flip.clone()) + &bench.wait(17), "returns");
    assert_eq!(resume(&mut bench), "start0@148500 a:done event0");
    assert_eq!(bench.repeat(flip), "event0 event1 returns");
}

#[test]
fn a_framebuffer_is_removed_once() {
    let mut bench = running();
    let remove = Call::RemoveFramebuffer(PICTURES[0]);
    assert_eq!(bench.call(remove.clone()), "returns");
    assert_eq!(bench.repeat(remove) + &bench.wait(17), "returns");
    let video = bench.supervisor.panels[0].video.as_ref().unwrap();
    assert_eq!(video.kept_framebuffers, [PICTURES[0]]);
}

#[test]
fn a_commit_that_comes_with_a_stop_does_not_undo_it() {
    let frame = set_mode(MODESET, &[0], RUNNING_KHZ);
    let mut bench = running();
    bench.receive(1, frame.clone());
    assert_eq!(bench.tell("a", STOP), "returns stop0 a:done");

    // The stop is another thread's.
    let mut bench = running();
    bench.supervisor.on_message("a", STOP, &mut bench.world);
    bench.receive(1, frame);
    bench.receive(2, commit(MODESET, &[(CRTC, ACTIVE, 0)]));
    assert_eq!(bench.advance(), "returns stop0 a:done returns a:want@0");
}
