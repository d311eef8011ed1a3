use super::*;
use crate::profile::shipped;

fn at(ms: u64) -> Moment {
    Moment(millis(ms))
}

fn sequencer(id: &str, wiring: Wiring) -> Sequencer {
    let mut sequencer = Sequencer::new(wiring);
    sequencer.set_rules(crate::policy::sequence::rules(
        &shipped(id).sequence,
        &wiring,
    ));
    sequencer
}

/// Makes each edge the moment that it is due, from `start` until the goal or `end`.
fn run(sequencer: &mut Sequencer, goal: Goal, start: u64, end: u64) -> String {
    let (mut now, mut edges) = (at(start), Vec::new());
    loop {
        sequencer.assume_hpd(now);
        match sequencer.next(goal, now) {
            Next::Make(edge) => {
                sequencer.made(edge, Span::at(now));
                edges.push(format!("{edge} {}", now.0.as_millis()));
            }
            Next::WaitUntil(then) if then <= at(end) => now = then,
            _ => return edges.join(", "),
        }
    }
}

#[test]
fn every_wait_allows_for_the_slowest_ramp() {
    let mut lvds = sequencer("innolux-m270hge-l30-v3.3", Wiring::default());
    assert_eq!(
        run(&mut lvds, Goal::Lit, 0, 9999),
        "supply-on 0, video-on 60, light-on 510"
    );
    assert_eq!(
        run(&mut lvds, Goal::Off, 1000, 9999),
        "light-off 1000, video-off 1090, supply-off 1090"
    );
    assert_eq!(
        run(&mut lvds, Goal::Lit, 1200, 9999),
        "supply-on 1690, video-on 1750, light-on 2200"
    );
}

#[test]
fn a_mode_change_keeps_the_supply_and_a_change_of_mind_keeps_the_video() {
    let mut lvds = sequencer("innolux-m280hkj-l30", Wiring::default());
    run(&mut lvds, Goal::Lit, 0, 9999);
    lvds.spoil_video();
    assert_eq!(
        run(&mut lvds, Goal::Lit, 500, 9999),
        "light-off 500, video-off 600, video-on 600, light-on 800"
    );
    assert_eq!(run(&mut lvds, Goal::Off, 900, 950), "light-off 900");
    assert_eq!(run(&mut lvds, Goal::Lit, 950, 9999), "light-on 950");
}

#[test]
fn an_overslept_maximum_sends_no_video() {
    let mut lvds = sequencer("innolux-m280hkj-l30", Wiring::default());
    run(&mut lvds, Goal::Lit, 0, 5);
    assert_eq!(lvds.next(Goal::Lit, at(50)), Next::Make(Edge::VideoOn));
    assert_eq!(
        lvds.next(Goal::Lit, at(51)),
        Next::Overdue(Edge::VideoOn, Text::new("T2"))
    );
    lvds.end_cycle();
    assert_eq!(
        run(&mut lvds, Goal::Lit, 51, 9999),
        "supply-off 51, supply-on 1401, video-on 1411, light-on 1611"
    );
}

#[test]
fn edp_waits_for_hpd_or_for_all_of_t3() {
    let mut blind = sequencer("innolux-m280dca-e7b", Wiring::default());
    assert_eq!(
        run(&mut blind, Goal::Lit, 0, 9999),
        "supply-on 0, video-on 210, light-on 410"
    );
    let mut wired = sequencer(
        "innolux-m280dca-e7b",
        Wiring {
            has_hpd_line: true,
            ..Wiring::default()
        },
    );
    assert_eq!(run(&mut wired, Goal::Lit, 0, 100), "supply-on 0");
    assert_eq!(wired.next(Goal::Lit, at(210)), Next::NoHpd);
    wired.set_hpd(Some(at(100)));
    assert_eq!(
        run(&mut wired, Goal::Lit, 100, 9999),
        "video-on 100, light-on 300"
    );
}

#[test]
fn another_program_s_video_keeps_its_supply() {
    let mut lvds = sequencer("innolux-m280hkj-l30", Wiring::default());
    run(&mut lvds, Goal::Lit, 0, 9999);
    lvds.is_shared = true;
    assert_eq!(run(&mut lvds, Goal::Off, 500, 9999), "light-off 500");
}
