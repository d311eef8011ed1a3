//! What a call would do to a panel, and how an atomic commit is made without starting its video.

use super::card::{Card, Role};
use super::decode::{Call, Commit, SetCrtc, SetPlane};
use super::video::{Part, crtcs_that_are_on, send_event};
use drm_ffi::{
    DRM_MODE_ATOMIC_ALLOW_MODESET, DRM_MODE_ATOMIC_NONBLOCK, DRM_MODE_ATOMIC_TEST_ONLY,
    DRM_MODE_DPMS_ON, DRM_MODE_PAGE_FLIP_EVENT,
};
use nix::errno::Errno;
use panelctl_hw::seccomp::drm::Assignment;
use std::collections::BTreeMap;

/// As in the kernel, the last assignment counts.
fn assigned(card: &impl Card, commit: &Commit, object: u32, role: Role) -> Option<u64> {
    let found = commit
        .assignments
        .iter()
        .rfind(|it| it.object == object && card.role(it.property) == role);
    found.map(|assignment| assignment.value)
}

fn after_commit(card: &impl Card, before: &[Part], part: Part, commit: &Commit) -> Part {
    let connector = part.connector;
    let crtc = match assigned(card, commit, connector, Role::CrtcId) {
        Some(0) => None,
        Some(crtc) => Some(crtc as u32),
        None => part.crtc,
    };
    let Some(crtc) = crtc else {
        return Part::detached(connector);
    };
    let mut after = match before.iter().find(|known| known.crtc == Some(crtc)) {
        Some(known) => Part {
            connector,
            ..*known
        },
        None => Part::read(card, connector, crtc),
    };
    if let Some(blob) = assigned(card, commit, crtc, Role::ModeId) {
        after.mode = card.mode_in_blob(blob);
    }
    if let Some(active) = assigned(card, commit, crtc, Role::Active) {
        after.is_on = active != 0;
    }
    after.is_on &= after.mode.is_some();
    after
}

/// Whether the parts send the same after the commit. Some drivers change the rate with no mode set.
pub fn keeps(card: &impl Card, parts: &[Part], commit: &Commit) -> bool {
    let is_kept = |part: &Part| part.sends_the_same_as(&after_commit(card, parts, *part, commit));
    parts.iter().all(is_kept)
}

/// The parts as the program will believe them to be. A `SetProperty` here is one of DPMS.
pub fn after(card: &impl Card, before: &[Part], call: &Call) -> Vec<Part> {
    let change = |part: &Part| match call {
        Call::Atomic(commit) => after_commit(card, before, *part, commit),
        Call::SetCrtc(set) if set.mode.is_some() && set.connectors.contains(&part.connector) => {
            Part {
                crtc: Some(set.crtc),
                mode: set.mode,
                is_on: true,
                ..*part
            }
        }
        Call::SetCrtc(set) if part.crtc == Some(set.crtc) => Part::detached(part.connector),
        Call::SetProperty(dpms) if dpms.object == part.connector => Part {
            is_on: dpms.value == u64::from(DRM_MODE_DPMS_ON) && part.mode.is_some(),
            ..*part
        },
        _ => *part,
    };
    before.iter().map(change).collect()
}

/// The CRTC that each of a commit's objects brings into it.
fn owners(card: &impl Card, commit: &Commit) -> BTreeMap<u32, Option<u32>> {
    let crtcs = card.crtcs();
    let mut owners = BTreeMap::new();
    for Assignment { object, .. } in &commit.assignments {
        owners.entry(*object).or_insert_with(|| {
            if crtcs.contains(object) {
                return Some(*object);
            }
            match assigned(card, commit, *object, Role::CrtcId) {
                Some(0) | None => card.crtc_of(*object),
                Some(crtc) => Some(crtc as u32),
            }
        });
    }
    owners
}

/// A commit, divided into what concerns some CRTCs and the rest.
pub struct Split {
    inside: Vec<Assignment>,
    outside: Vec<Assignment>,
    /// Those of the given CRTCs that the commit touches.
    pub inside_crtcs: Vec<u32>,
    outside_crtcs: Vec<u32>,
}

impl Split {
    pub fn new(card: &impl Card, commit: &Commit, crtcs: &[u32]) -> Self {
        let owners = owners(card, commit);
        let is_inside =
            |it: &Assignment| owners[&it.object].is_some_and(|crtc| crtcs.contains(&crtc));
        let (inside, outside) = commit.assignments.iter().copied().partition(is_inside);
        let mut touched: Vec<u32> = owners.values().flatten().copied().collect();
        touched.sort_unstable();
        touched.dedup();
        let (inside_crtcs, outside_crtcs) =
            touched.into_iter().partition(|crtc| crtcs.contains(crtc));
        Self {
            inside,
            outside,
            inside_crtcs,
            outside_crtcs,
        }
    }
}

pub fn test(card: &impl Card, assignments: &[Assignment], flags: u32) -> Result<(), Errno> {
    let flags = flags & DRM_MODE_ATOMIC_ALLOW_MODESET | DRM_MODE_ATOMIC_TEST_ONLY;
    card.commit(&Commit::new(flags, assignments.to_vec()))
}

fn primary_picture(set: &SetCrtc) -> SetPlane {
    let mode = set.mode.unwrap_or_default();
    let (width, height) = (mode.hdisplay.into(), mode.vdisplay.into());
    SetPlane {
        plane: 0,
        crtc: set.crtc,
        framebuffer: set.framebuffer,
        target: [0, 0, width, height],
        source: [set.origin.0, set.origin.1, width, height].map(|pixels| pixels << 16),
    }
}

/// Whether the driver will stop and start the running video for a call that keeps its mode, as it
/// may for a new colour depth, a new pixel format or a second connector on the CRTC.
pub fn restarts(card: &impl Card, parts: &[Part], call: &Call) -> bool {
    let crtcs = crtcs_that_are_on(parts);
    let restarts_for = |picture: &SetPlane| {
        let part = parts
            .iter()
            .find(|part| part.is_on && part.crtc == Some(picture.crtc));
        part.is_some_and(|part| card.restarts_for(part.connector, picture))
    };
    match call {
        Call::Atomic(commit) if commit.has(DRM_MODE_ATOMIC_ALLOW_MODESET) && !commit.is_test() => {
            if test(card, &commit.assignments, 0).is_ok() {
                return false;
            }
            let inside = Split::new(card, commit, &crtcs).inside;
            !inside.is_empty() && test(card, &inside, 0).is_err()
        }
        Call::SetCrtc(set) if crtcs.contains(&set.crtc) => {
            let is_new = |connector: &u32| card.crtc_of(*connector) != Some(set.crtc);
            set.connectors.iter().any(is_new) || restarts_for(&primary_picture(set))
        }
        Call::SetPlane(picture) => restarts_for(picture),
        _ => false,
    }
}

/// Makes the commit, but with these CRTCs inactive. The caller owes the program their flip events.
///
/// The kernel gives neither an event nor a fence for a CRTC that stays off, and one flag asks for
/// the events of all CRTCs. So other outputs get a commit of their own.
pub fn commit_inactive(
    card: &impl Card,
    commit: &Commit,
    crtcs: &[u32],
    must_block: bool,
) -> Result<(), Errno> {
    let Split {
        mut inside,
        outside,
        outside_crtcs,
        ..
    } = Split::new(card, commit, crtcs);
    inside.retain(|assignment| match card.role(assignment.property) {
        Role::OutFence => {
            card.omit_fence(assignment.value);
            false
        }
        role => role != Role::Active,
    });
    for crtc in crtcs {
        inside.push(card.active_assignment(*crtc, false).ok_or(Errno::EINVAL)?);
    }
    let quiet_flags = commit.flags & !(DRM_MODE_PAGE_FLIP_EVENT | DRM_MODE_ATOMIC_NONBLOCK);
    let make = |flags, assignments| {
        card.commit(&Commit {
            flags,
            user_data: commit.user_data,
            assignments,
        })
    };

    let owes_other_events = commit.wants_event() && !outside_crtcs.is_empty();
    if owes_other_events && test(card, &inside, commit.flags).is_ok() {
        let flags = if must_block {
            commit.flags & !DRM_MODE_ATOMIC_NONBLOCK
        } else {
            commit.flags
        };
        make(quiet_flags, inside)?;
        return make(flags, outside);
    }
    // Either no event is at stake, or a plane or a connector moves between the two halves.
    make(quiet_flags, [inside, outside].concat())?;
    if owes_other_events {
        for crtc in outside_crtcs {
            let _ = send_event(card, crtc, commit.user_data);
        }
    }
    Ok(())
}
