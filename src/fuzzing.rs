//! What the targets under `fuzz/` call: each parser, and all that is done with what it returns.

use crate::audit;
use crate::cli::merge;
use panelctl_core::timing::modeline;
use panelctl_daemon::api;
use panelctl_daemon::panel::ModeRequest;
use panelctl_datasheet::Datasheet;
use panelctl_formats::detect::{self, Content};
use panelctl_formats::devicetree::Tree;
use panelctl_formats::edid::Edid;
use panelctl_formats::input::{Document, Lines, decode};
use panelctl_formats::panel::{Found, Panel};
use panelctl_profile::import::Draft;
use panelctl_profile::label::Label;
use panelctl_profile::{Library, Profile, export};
use panelctl_protocol::varlink::Call;
use std::sync::LazyLock;

static LIBRARY: LazyLock<Library> = LazyLock::new(Library::shipped);

fn import(draft: panelctl_core::failure::Result<Draft>) {
    drop(draft.and_then(|draft| draft.finish_with(None, merge)));
}

pub fn edid(bytes: &[u8]) {
    for edid in Edid::all_in(bytes).unwrap_or_default() {
        drop((
            LIBRARY.identify(&edid),
            edid.summary(),
            serde_json::to_string(&edid.findings),
        ));
        edid.modes()
            .for_each(|mode| drop((mode.summary(), serde_json::to_string(&mode))));
        import(Draft::from_edid(&edid));
    }
}

fn judge_and_import(panels: &[Panel]) {
    for panel in panels.iter().take(2) {
        if let Some((mode, profile)) = panel.typical_mode([None; 2]).zip(LIBRARY.profiles().next())
        {
            drop(profile.limits().violations(&mode));
        }
        import(Draft::from_panel(panel, "a fuzzed input".into(), &LIBRARY));
    }
}

pub fn device_tree(bytes: &[u8]) {
    if let Ok(tree) = Tree::parse(bytes, None) {
        judge_and_import(&tree.panels().unwrap_or_default());
    }
}

/// Every text form's reader gets every input, whichever form the detection would take it for.
pub fn forms(bytes: &[u8]) {
    let text = decode(bytes);
    for form in &detect::TEXT_FORMS {
        let mut found = Found::default();
        (form.read)(&text, &mut found);
        judge_and_import(&found.panels);
    }
    match detect::parse(bytes, None).map(|reading| reading.content) {
        Ok(Content::DeviceTree(panels) | Content::Listing(panels)) => {
            assert!(!panels.is_empty());
            judge_and_import(&panels);
        }
        Ok(Content::Edids(edids)) => import(Draft::from_edid(&edids[0])),
        Err(_) => {}
    }
}

/// The bytes as a datasheet's text, and as the PDF reader's list of words.
pub fn datasheet(bytes: &[u8]) {
    let text = decode(bytes);
    for sheet in [Datasheet::of_text(&text), Datasheet::of_pdf_list(&text)] {
        let Ok(draft) = sheet.draft("a fuzzed input", None, None) else {
            continue;
        };
        match Profile::parse(&Document::new("fuzzed.toml", draft.toml)) {
            Ok(profile) => assert!(profile.is_draft() && draft.problem.is_none()),
            Err(_) => assert!(draft.problem.is_some()),
        }
    }
}

pub fn modeline(bytes: &[u8]) {
    drop(decode(bytes).parse::<ModeRequest>());
    if let Ok(mode) = modeline::parse(&decode(bytes)) {
        assert_eq!(modeline::parse(&modeline::format(&mode)), Ok(mode));
        LIBRARY
            .profiles()
            .for_each(|profile| drop(profile.limits().violations(&mode)));
        import(Draft::from_modes(&[mode], "a modeline".into()));
    }
}

pub fn barcode(bytes: &[u8]) {
    let query = panelctl_profile::search::Query::parse(&decode(bytes));
    for profile in LIBRARY.profiles() {
        query.score(&profile);
    }
    drop(Label::parse(&decode(bytes)).map(|label| label.years(2026)));
}

pub fn varlink(bytes: &[u8]) {
    drop(Call::parse(bytes).and_then(|mut call| api::understand(&mut call)));
}

pub fn profile(bytes: &[u8]) {
    let Ok(profile) = Profile::parse(&Document::new("fuzzed.toml", decode(bytes))) else {
        return;
    };
    if let Some(mode) = profile.limits().typical_mode() {
        drop((
            export::edid::encode(&profile, &mode),
            export::dts::encode(&profile, &mode, export::Target::default()),
            export::uboot::encode(&profile, &mode, export::Target::default()),
            export::panel_simple::encode(&profile, &mode, export::Target::default()),
        ));
    }
}

/// The first byte picks the call, and all the bytes are the caller's memory.
pub fn drm_call(bytes: &[u8]) {
    use panelctl_supervisor::decode::{Call, TRAPPED, decode, sets_no_mode};
    let pick = usize::from(bytes.first().copied().unwrap_or(0));
    let request = TRAPPED[pick % TRAPPED.len()].into();
    let is_passed = sets_no_mode(request, 8, &bytes, |_| false);
    match decode(request, 8, &bytes) {
        Ok(Call::Atomic(commit)) => {
            assert_ne!(
                is_passed,
                commit.has(drm_ffi::DRM_MODE_ATOMIC_ALLOW_MODESET)
            );
            assert!(commit.assignments.len() <= bytes.len() / 8);
        }
        Ok(Call::SetCrtc(call)) => {
            assert!(!is_passed);
            let Some(info) = call.mode else { return };
            let mode = panelctl_supervisor::modes::whole(&info, 2);
            for profile in LIBRARY.profiles().take(2) {
                drop(profile.limits().violations(&mode));
            }
        }
        _ => {}
    }
}

/// The bytes as a VCD, a CSV or a kernel log, with and without a map.
pub fn capture(bytes: &[u8]) {
    let Ok(profile) = LIBRARY.find("auo-b116xw03") else {
        return;
    };
    let map = ["supply=gpio520", "light=gpio521:low", "pwm=pwmchip0.0"];
    let map: Vec<audit::Mapping> = map.iter().flat_map(|it| it.parse()).collect();
    for mappings in [&map[..], &[]] {
        if let Ok(observation) =
            audit::capture::read(Lines::new("fuzzed", bytes), &profile, mappings)
        {
            report(&profile, &observation);
        }
    }
}

fn report(profile: &Profile, observation: &audit::Observation) {
    let report = audit::Report::new(Default::default(), profile, None, observation);
    assert!(serde_json::to_string(&report).is_ok());
}

/// The bytes as the kernel's trace.
pub fn audit(bytes: &[u8]) {
    let text = decode(bytes);
    let Ok(profile) = LIBRARY.find("innolux-m280hkj-l30") else {
        return;
    };
    for observation in audit::kernel::replay::all(&text) {
        report(&profile, &observation);
    }
}
