//! What the targets under `fuzz/` call: each parser, and all that is done with what it returns.

use crate::daemon::{api, varlink::Call};
use crate::formats::devicetree::Tree;
use crate::formats::edid::Edid;
use crate::input::{Document, decode};
use crate::panel::ModeRequest;
use crate::profile::{Library, Profile, export, import::Draft, label::Label};
use crate::timing::modeline;
use std::sync::LazyLock;

static LIBRARY: LazyLock<Library> = LazyLock::new(Library::shipped);

fn import(draft: crate::failure::Result<Draft>) {
    drop(draft.and_then(|draft| draft.finish(None)));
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

pub fn device_tree(bytes: &[u8]) {
    for timing in Tree::parse(bytes)
        .ok()
        .and_then(|tree| tree.timings().ok())
        .unwrap_or_default()
        .iter()
        .take(2)
    {
        LIBRARY
            .profiles()
            .for_each(|profile| drop(profile.limits().violations(&timing.typical_mode([None; 2]))));
        import(Draft::from_device_tree(timing));
    }
}

pub fn modeline(bytes: &[u8]) {
    drop(decode(bytes).parse::<ModeRequest>());
    if let Ok(mode) = modeline::parse(&decode(bytes)) {
        assert_eq!(modeline::parse(&modeline::format(&mode)), Ok(mode));
        LIBRARY
            .profiles()
            .for_each(|profile| drop(profile.limits().violations(&mode)));
        import(Draft::from_modeline(mode));
    }
}

pub fn barcode(bytes: &[u8]) {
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
            export::dts::encode(&profile, &mode),
        ));
    }
}
