mod signals;

use super::fake::*;
use crate::decode::{Call, Commit, Flip, SetCrtc, SetPlane};
use crate::modes;
use drm_ffi::{
    DRM_MODE_ATOMIC_ALLOW_MODESET, DRM_MODE_ATOMIC_NONBLOCK, DRM_MODE_ATOMIC_TEST_ONLY,
    DRM_MODE_PAGE_FLIP_EVENT, DRM_MODE_TYPE_PREFERRED,
};
use panelctl_core::text::Text;
use panelctl_hw::kms::to_kernel;
use panelctl_hw::seccomp::drm::Assignment;
use panelctl_protocol::attach::{Order, ToSupervisor};

const START: ToSupervisor = ToSupervisor::Order(Order::Start);
const STOP: ToSupervisor = ToSupervisor::Order(Order::Stop);
const MODESET: u32 = DRM_MODE_ATOMIC_ALLOW_MODESET;
const EVENT: u32 = DRM_MODE_PAGE_FLIP_EVENT | DRM_MODE_ATOMIC_NONBLOCK;
const SLOWER: u32 = 143_550;
const ILLEGAL: u32 = 220_750;

fn commit(flags: u32, assignments: &[(u32, u32, u32)]) -> Call {
    let assign = |&(object, property, value): &(u32, u32, u32)| Assignment {
        object,
        property,
        value: value.into(),
    };
    Call::Atomic(Commit {
        flags,
        user_data: 7,
        assignments: assignments.iter().map(assign).collect(),
    })
}

fn set_mode(flags: u32, outputs: &[u32], khz: u32) -> Call {
    let each = |n: &u32| {
        [
            (CRTC + n, MODE_ID, khz),
            (CRTC + n, ACTIVE, 1),
            (PLANE + n, FB_ID, PICTURES[0]),
        ]
    };
    commit(flags, &outputs.iter().flat_map(each).collect::<Vec<_>>())
}

fn set_crtc(output: u32, khz: u32, framebuffer: u32) -> Call {
    let mode = Some(to_kernel(&mode(khz)));
    Call::SetCrtc(SetCrtc {
        crtc: CRTC + output,
        framebuffer,
        origin: (0, 0),
        connectors: vec![CONNECTOR + output],
        mode,
    })
}

fn set_plane(framebuffer: u32) -> Call {
    Call::SetPlane(SetPlane {
        plane: PLANE,
        crtc: CRTC,
        framebuffer,
        ..SetPlane::default()
    })
}

fn dpms(value: u64) -> Call {
    Call::SetProperty(Assignment {
        object: CONNECTOR,
        property: DPMS,
        value,
    })
}

/// A program on one panel, beside another output.
fn running() -> Bench {
    let mut bench = Bench::new(&[&["0"]]);
    assert_eq!(
        bench.call(set_mode(MODESET, &[0], RUNNING_KHZ)),
        "returns a:want@148500"
    );
    bench
}

fn legacy() -> Bench {
    let bench = running();
    bench.card.0.borrow_mut().is_atomic = false;
    bench
}

fn pause(bench: &mut Bench) {
    bench.tell("a", ToSupervisor::Paused(Some(Text::new("off"))));
    assert_eq!(bench.tell("a", STOP), "stop0 a:done");
}

fn resume(bench: &mut Bench) -> String {
    assert_eq!(bench.tell("a", ToSupervisor::Paused(None)), "");
    bench.tell("a", START)
}

#[test]
fn a_steady_program_costs_no_message_and_no_timer() {
    let mut bench = running();
    assert!(bench.supervisor.passes_frames(1));
    assert_eq!(
        bench.call(set_mode(MODESET | EVENT, &[0], RUNNING_KHZ)),
        "event0 returns"
    );
    assert_eq!(
        bench.call(set_mode(MODESET, &[1], ILLEGAL)),
        "stop1 start1@220750 returns"
    );
    assert_eq!(bench.supervisor.deadline(Default::default()), None);
}

#[test]
fn a_commit_that_allows_a_mode_set_is_a_frame_only_if_it_needs_none() {
    let bench = running();
    let is_a_frame = |call, is_known_card| match call {
        Call::Atomic(commit) => bench.supervisor.is_only_a_frame(&commit, |_| is_known_card),
        _ => unreachable!(),
    };
    let one = |assignment| commit(MODESET | EVENT, &[assignment]);
    let flip = || one((PLANE, FB_ID, PICTURES[1]));
    assert!(is_a_frame(flip(), true));
    assert!(is_a_frame(set_mode(MODESET, &[0], RUNNING_KHZ), true));
    assert!(!is_a_frame(flip(), false));
    assert!(!is_a_frame(one((CRTC, ACTIVE, 0)), true));
    assert!(!is_a_frame(one((CONNECTOR, MAX_BPC, 10)), true));

    bench.card.0.borrow_mut().framebuffers.push(OTHER_FORMAT);
    assert!(!is_a_frame(one((PLANE, FB_ID, OTHER_FORMAT)), true));

    // The driver takes this mode with no mode set, and it is not the panel's as it was last seen.
    let Call::Atomic(slower) = set_mode(MODESET, &[0], SLOWER) else {
        unreachable!()
    };
    crate::card::Card::commit(&bench.card, &slower).unwrap();
    assert!(!is_a_frame(Call::Atomic(slower), true));
}

#[test]
fn a_mode_that_is_illegal_or_that_the_driver_refuses_changes_nothing() {
    let mut bench = running();
    for flags in [MODESET, MODESET | DRM_MODE_ATOMIC_TEST_ONLY] {
        assert_eq!(bench.call(set_mode(flags, &[0, 1], ILLEGAL)), "EINVAL");
    }
    assert_eq!(bench.call(set_crtc(0, ILLEGAL, PICTURES[0])), "EINVAL");
    let by_property = Assignment {
        object: CRTC,
        property: MODE_ID,
        value: ILLEGAL.into(),
    };
    assert_eq!(bench.call(Call::SetProperty(by_property)), "EINVAL");
    assert_eq!(
        bench.call(commit(
            MODESET,
            &[(CRTC, MODE_ID, SLOWER), (PLANE, FB_ID, 99)]
        )),
        "ENOENT"
    );
    assert_eq!(
        bench.call(set_mode(MODESET | DRM_MODE_ATOMIC_TEST_ONLY, &[0], SLOWER)),
        "returns"
    );
}

#[test]
fn a_program_that_only_tests_is_not_attached() {
    let mut bench = Bench::new(&[&["0"]]);
    assert_eq!(
        bench.call(set_mode(MODESET | DRM_MODE_ATOMIC_TEST_ONLY, &[0], SLOWER)),
        "returns"
    );
    assert_eq!(bench.supervisor.cards().count(), 0);
}

#[test]
fn a_blocking_mode_change_returns_when_video_runs_again() {
    for (mut bench, call) in [
        (running(), set_mode(MODESET, &[0], SLOWER)),
        (legacy(), set_crtc(0, SLOWER, PICTURES[1])),
    ] {
        assert_eq!(bench.call(call), "a:want@143550");
        assert_eq!(bench.tell("a", STOP), "stop0 a:done");
        assert_eq!(bench.tell("a", START), "start0@143550 a:done returns");
    }
}

#[test]
fn another_output_in_the_commit_does_not_wait_for_the_panel() {
    let mut bench = running();
    assert_eq!(
        bench.call(set_mode(MODESET | EVENT, &[0, 1], SLOWER)),
        "a:want@143550"
    );
    assert_eq!(
        bench.tell("a", STOP),
        "stop0 stop1 start1@143550 event1 a:done returns"
    );
    assert_eq!(bench.tell("a", START), "start0@143550 a:done event0");
}

#[test]
fn a_property_that_needs_a_mode_set_gets_the_whole_sequence() {
    let mut bench = running();
    assert_eq!(
        bench.call(commit(MODESET, &[(CONNECTOR, MAX_BPC, 10)])),
        "a:restart"
    );
    assert_eq!(bench.tell("a", STOP), "stop0 a:done");
    assert_eq!(bench.tell("a", START), "start0@148500 a:done returns");
}

#[test]
fn blanking_and_waking_wait_for_their_orders() {
    let mut bench = running();
    assert_eq!(
        bench.call(commit(MODESET | EVENT, &[(CRTC, ACTIVE, 0)])),
        "a:want@0"
    );
    assert_eq!(bench.tell("a", STOP), "stop0 event0 a:done returns");
    assert_eq!(bench.tell("a", START), "a:failed");
    assert_eq!(
        bench.call(commit(MODESET | EVENT, &[(CRTC, ACTIVE, 1)])),
        "returns a:want@148500"
    );
    assert_eq!(bench.tell("a", START), "start0@148500 a:done event0");

    let mut bench = legacy();
    assert_eq!(bench.call(dpms(3)), "a:want@0");
    assert_eq!(bench.tell("a", STOP), "stop0 a:done returns");
    assert_eq!(bench.call(dpms(0)), "a:want@148500");
    assert_eq!(bench.tell("a", START), "start0@148500 a:done returns");
}

#[test]
fn a_paused_panel_gets_no_video_whatever_the_program_does() {
    let mut bench = running();
    pause(&mut bench);
    assert!(!bench.supervisor.passes_frames(1));
    assert_eq!(
        bench.call(set_mode(EVENT, &[0, 1], RUNNING_KHZ)),
        "event1 returns"
    );
    assert_eq!(
        bench.call(set_mode(DRM_MODE_ATOMIC_TEST_ONLY, &[0], RUNNING_KHZ)),
        "returns"
    );
    assert_eq!(
        bench.call(set_mode(MODESET, &[0], SLOWER)),
        "returns a:want@143550"
    );
    assert_eq!(bench.call(dpms(0)) + &bench.wait(60_000), "returns");
    assert_eq!(resume(&mut bench), "start0@143550 a:done event0");

    let mut bench = legacy();
    pause(&mut bench);
    assert_eq!(
        bench.call(set_crtc(0, SLOWER, PICTURES[0])),
        "returns a:want@143550"
    );
    assert_eq!(
        bench.call(Call::Flip(Flip {
            crtc: CRTC,
            framebuffer: PICTURES[1],
            event: Some(7)
        })),
        "returns"
    );
    assert_eq!(resume(&mut bench), "start0@143550 a:done event0");
    assert_eq!(bench.card.0.borrow().outputs[0].framebuffer, PICTURES[1]);
}

#[test]
fn a_paused_program_that_waits_for_no_event_cannot_spin() {
    let mut bench = running();
    pause(&mut bench);
    for call in [
        commit(0, &[(PLANE, FB_ID, PICTURES[1])]),
        set_plane(PICTURES[0]),
    ] {
        assert_eq!(bench.call(call) + &bench.wait(16), "");
        assert_eq!(bench.wait(1), "returns");
    }
    assert_eq!(bench.call(Call::WaitVblank { pipe: 1 }), "returns");
    assert_eq!(
        bench.call(Call::WaitVblank { pipe: 0 }) + &bench.wait(60_000),
        ""
    );
    assert_eq!(resume(&mut bench), "start0@148500 a:done returns");
}

#[test]
fn a_blank_that_needs_an_event_waits_for_the_end_of_the_pause() {
    let mut bench = running();
    pause(&mut bench);
    assert_eq!(
        bench.call(commit(MODESET | EVENT, &[(CRTC, ACTIVE, 0)])),
        ""
    );
    assert_eq!(resume(&mut bench), "start0@148500 a:done a:want@0");
    assert_eq!(bench.tell("a", STOP), "stop0 event0 a:done returns");
}

#[test]
fn a_blank_does_not_strand_the_event_of_an_earlier_flip() {
    let mut bench = running();
    pause(&mut bench);
    assert_eq!(
        bench.call(commit(EVENT, &[(PLANE, FB_ID, PICTURES[1])])),
        "returns"
    );
    assert_eq!(bench.call(commit(MODESET, &[(CRTC, ACTIVE, 0)])), "");
    assert_eq!(resume(&mut bench), "start0@148500 a:done event0 a:want@0");
}

#[test]
fn two_panels_stop_together_and_start_each_in_its_own_time() {
    let mut bench = Bench::new(&[&["0"], &["1"]]);
    assert_eq!(
        bench.call(set_mode(MODESET | EVENT, &[0, 1], SLOWER)),
        "a:want@143550 b:want@143550"
    );
    assert_eq!(bench.tell("b", STOP), "");
    assert_eq!(bench.tell("a", STOP), "stop0 stop1 a:done b:done returns");
    assert_eq!(bench.tell("b", START), "start1@143550 b:done event1");
    assert_eq!(bench.tell("a", START), "start0@143550 a:done event0");
}

#[test]
fn a_panel_on_two_connectors_starts_when_both_agree() {
    let mut bench = Bench::new(&[&["0", "1"]]);
    assert_eq!(bench.call(set_crtc(0, SLOWER, PICTURES[0])), "a:want@0");
    assert_eq!(bench.tell("a", STOP), "stop0 stop1 a:done returns");
    assert_eq!(
        bench.call(set_crtc(1, SLOWER, PICTURES[0])),
        "a:want@287100"
    );
    assert_eq!(
        bench.tell("a", START),
        "start0@143550 start1@143550 a:done returns"
    );
}

#[test]
fn a_legacy_mode_set_that_the_driver_refuses_brings_the_old_mode_back() {
    let mut bench = legacy();
    bench.call(set_crtc(0, SLOWER, 99));
    bench.tell("a", STOP);
    assert_eq!(bench.tell("a", START), "a:want@148500 a:failed ENOENT");
    assert_eq!(bench.tell("a", START), "start0@148500 a:done");
}

#[test]
fn a_legacy_picture_that_needs_a_mode_set_gets_the_whole_sequence() {
    for call in [
        set_crtc(0, RUNNING_KHZ, OTHER_FORMAT),
        set_plane(OTHER_FORMAT),
    ] {
        let mut bench = legacy();
        bench.card.0.borrow_mut().framebuffers.push(OTHER_FORMAT);
        assert_eq!(bench.call(set_plane(PICTURES[1])), "returns");
        assert_eq!(bench.call(call), "a:restart");
        assert_eq!(bench.tell("a", STOP), "stop0 a:done");
        assert_eq!(bench.tell("a", START), "start0@148500 a:done returns");
        assert_eq!(bench.card.0.borrow().outputs[0].framebuffer, OTHER_FORMAT);
    }
}

#[test]
fn removing_the_picture_does_not_stop_video() {
    let mut bench = running();
    bench.card.0.borrow_mut().framebuffers.extend([43, 44]);
    assert_eq!(bench.call(Call::RemoveFramebuffer(PICTURES[0])), "returns");
    bench.call(commit(0, &[(PLANE, FB_ID, PICTURES[1])]));
    assert_eq!(bench.call(Call::RemoveFramebuffer(43)), "returns");
    assert_eq!(bench.card.0.borrow().framebuffers, [PICTURES[1], 44]);
    assert_eq!(bench.call(Call::RemoveFramebuffer(PICTURES[1])), "returns");
    assert_eq!(
        bench.call(Call::RemoveFramebuffer(44)),
        "returns a:released"
    );
}

#[test]
fn an_ended_program_s_card_is_closed_only_when_that_is_safe() {
    let mut bench = running();
    bench.call(set_mode(MODESET, &[0], SLOWER));
    assert_eq!(bench.end_program(), "a:released");
    assert_eq!(bench.card.0.borrow().framebuffers, [PICTURES[1]]);
    assert_eq!(bench.tell("a", STOP), "a:failed");

    for is_master in [true, false] {
        let mut bench = running();
        bench.card.0.borrow_mut().has_closefb = false;
        bench.card.0.borrow_mut().is_master = is_master;
        assert_eq!(
            bench.end_program(),
            if is_master { "a:want@0" } else { "a:released" }
        );
        assert_eq!(bench.wait(900), "");
        assert!(bench.supervisor.is_handing_over());
        match is_master {
            true => assert_eq!(bench.tell("a", STOP), "stop0 a:done a:released"),
            false => assert_eq!(bench.wait(100), ""),
        }
        assert!(!bench.supervisor.is_handing_over());
    }
}

#[test]
fn master_that_is_taken_away_and_given_back_is_noticed() {
    let mut bench = running();
    pause(&mut bench);
    bench.call(set_mode(EVENT, &[0], RUNNING_KHZ));
    assert_eq!(bench.tell("a", ToSupervisor::Paused(None)), "");
    bench.card.0.borrow_mut().is_master = false;
    assert_eq!(bench.tell("a", START), "a:released a:failed");
    bench.card.0.borrow_mut().is_master = true;
    assert_eq!(bench.wait(500), "a:want@148500");
    assert_eq!(bench.tell("a", START), "start0@148500 a:done event0");
}

#[test]
fn a_program_that_another_has_displaced_lets_go_and_claims_the_screen_again_with_its_next_call() {
    let mut bench = running();
    bench.card.0.borrow_mut().is_master = false;
    assert_eq!(bench.tell("a", ToSupervisor::Pong), "a:released");
    bench.card.0.borrow_mut().is_master = true;
    let effects = bench.call(set_mode(MODESET, &[0], RUNNING_KHZ));
    assert!(effects.ends_with("a:want@148500"), "{effects}");
}

#[test]
fn a_silent_paneld_holds_a_call_for_three_seconds() {
    let mut bench = running();
    bench.call(set_mode(MODESET, &[0], SLOWER));
    assert_eq!(bench.wait(2999), "a:ping a:ping");
    assert_eq!(bench.wait(1), "stop0 start0@143550 returns");
    assert_eq!(bench.call(set_mode(MODESET, &[0], ILLEGAL)), "EINVAL");
    assert_eq!(bench.call(dpms(3)), "stop0 returns");
    assert_eq!(bench.tell("a", ToSupervisor::Pong), "a:want@0");
}

#[test]
fn a_paneld_that_answers_but_gives_no_order_holds_a_call_for_twenty_seconds() {
    let mut bench = running();
    bench.call(dpms(3));
    for _ in 1..20 {
        assert_eq!(
            bench.wait(1000) + &bench.tell("a", ToSupervisor::Pong),
            "a:ping"
        );
    }
    assert_eq!(bench.wait(1000), "stop0 returns");
}

#[test]
fn a_restarted_paneld_is_told_again_and_a_lost_one_ends_the_pause() {
    let mut bench = running();
    pause(&mut bench);
    bench.supervisor.on_connecting("a");
    assert_eq!(bench.advance() + &bench.wait(2000), "");
    assert_eq!(
        bench.tell("a", ToSupervisor::ModeConstraints(None)),
        "a:want@148500"
    );
    assert_eq!(
        bench.tell("a", ToSupervisor::Stopped) + &bench.wait(60_000),
        ""
    );
    bench.supervisor.on_connecting("a");
    assert_eq!(bench.advance() + &bench.wait(3000), "start0@148500");
}

#[test]
fn the_connector_offers_the_preferred_mode_and_then_the_legal_ones() {
    let mut listed = [ILLEGAL, SLOWER, RUNNING_KHZ, SLOWER].map(|khz| to_kernel(&mode(khz)));
    listed[1].type_ = DRM_MODE_TYPE_PREFERRED;
    listed[3].flags |= drm_ffi::DRM_MODE_FLAG_DBLSCAN;
    let running = drm_ffi::drm_mode_modeinfo {
        flags: 0,
        ..listed[2]
    };
    let offered = modes::offer(&constraints(&["0"]), &listed, Some(running));
    let summary: Vec<_> = offered
        .iter()
        .map(|mode| (mode.clock, mode.type_ & DRM_MODE_TYPE_PREFERRED != 0))
        .collect();
    assert_eq!(summary, [(RUNNING_KHZ, true), (SLOWER, false)]);
    assert!(modes::is_same_timing(&offered[0], &running));
}
