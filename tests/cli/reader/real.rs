//! Real datasheets, from the folder that `PANELCTL_DATASHEETS` names. docs/testing.md has its layout.

use super::*;
use panelctl_core::figure::Figure;
use panelctl_formats::input::Document;
use panelctl_profile::{Profile, shipped};
use serde_json::json;
use std::path::{Path, PathBuf};

fn folder() -> PathBuf {
    std::env::var_os("PANELCTL_DATASHEETS")
        .expect("PANELCTL_DATASHEETS")
        .into()
}

/// `None` for a refusal. Each draft passes lint and, if it has a timing, the demo.
fn draft(path: &Path) -> Option<Profile> {
    let desk = Desk::new();
    let import = format!("panelctl profile import '{}' -o draft.toml", path.display());
    if desk.command(&import).output().unwrap().status.code() == Some(2) {
        return None;
    }
    let text = String::from_utf8(desk.read("draft.toml")).unwrap();
    let profile = Profile::parse(&Document::new("draft.toml", text)).unwrap();
    assert!(profile.is_draft());
    if profile.has_timing() {
        desk.run("panelctl demo draft.toml");
    }
    Some(profile)
}

#[derive(Debug, Default)]
struct Score {
    printed: usize,
    right: usize,
    /// Of the right ones.
    confirmed: usize,
    /// Keys with a wrong figure that `unconfirmed` does not name.
    silent: Vec<String>,
}

impl Score {
    fn add(
        &mut self,
        draft: &Profile,
        key: &str,
        drafted: &[Option<f64>],
        printed: &[Option<f64>],
    ) {
        let is_named = draft.unconfirmed.iter().any(|it| **it == *key);
        for (drafted, printed) in drafted.iter().zip(printed) {
            let is_right = printed.is_some() && drafted == printed;
            self.printed += usize::from(printed.is_some());
            self.right += usize::from(is_right);
            self.confirmed += usize::from(is_right && !is_named);
            if drafted.is_some() && !is_right && !is_named {
                self.silent.push(format!("{}: {key}", draft.model));
            }
        }
    }

    /// The least and greatest time between two events.
    fn add_interval(&mut self, draft: &Profile, events: [&str; 2], printed: &[Option<f64>]) {
        let mut intervals = draft.sequence.intervals.iter();
        let found = intervals.find(|it| [it.from.to_string(), it.to.to_string()] == events);
        let key = found.map_or(String::new(), |it| format!("sequence.{}", it.name));
        let [min, typ, max] = triple(found.map(|it| it.ms()).unwrap_or_default());
        self.add(draft, &key, &[min, max, typ], printed);
    }
}

fn triple(figure: Figure) -> [Option<f64>; 3] {
    [figure.min, figure.typ, figure.max]
}

/// The other keys that a built-in profile of the same sheet has, with a wrong figure that is not `unconfirmed`.
fn other_silent_keys(draft: &Profile, known: &Profile) -> Vec<String> {
    let windows = |it: &Profile| {
        let bits = Figure {
            typ: Some(it.link.bits.0.into()),
            ..Figure::default()
        };
        [
            ("link.bits", bits),
            ("supply.volts", it.supply.volts),
            ("backlight.supply_volts", it.backlight.supply_volts),
            ("backlight.pwm_hz", it.backlight.pwm_hz),
            ("backlight.duty_percent", it.backlight.duty_percent),
            ("timing.hblank", it.timing.hblank),
            ("timing.hfront", it.timing.hfront),
            ("timing.hsync", it.timing.hsync),
            ("timing.hback", it.timing.hback),
            ("timing.vblank", it.timing.vblank),
            ("timing.vfront", it.timing.vfront),
            ("timing.vsync", it.timing.vsync),
            ("timing.vback", it.timing.vback),
        ]
    };
    let mut score = Score::default();
    for ((key, drafted), (_, printed)) in windows(draft).into_iter().zip(windows(known)) {
        let is_assumed =
            key == "link.bits" && draft.assumed.iter().any(|it| it.contains("bits a colour"));
        if !printed.is_empty() && !is_assumed {
            score.add(draft, key, &triple(drafted), &triple(printed));
        }
    }
    score.silent
}

fn against_profile(draft: &Profile, known: &Profile) -> Score {
    let mut score = Score::default();
    let windows = |it: &Profile| {
        [
            it.timing.clock_mhz,
            it.timing.htotal,
            it.timing.vtotal,
            it.timing.refresh_hz,
        ]
    };
    let keys = ["clock_mhz", "htotal", "vtotal", "refresh_hz"];
    for ((key, drafted), printed) in keys.iter().zip(windows(draft)).zip(windows(known)) {
        score.add(
            draft,
            &format!("timing.{key}"),
            &triple(drafted),
            &triple(printed),
        );
    }
    for interval in &known.sequence.intervals {
        let [min, typ, max] = triple(interval.ms());
        let events = [interval.from.to_string(), interval.to.to_string()];
        score.add_interval(
            draft,
            events.each_ref().map(String::as_str),
            &[min, max, typ],
        );
    }
    score
}

#[test]
#[ignore = "needs PANELCTL_DATASHEETS"]
fn real_sheets_as_text_give_their_built_in_profiles() {
    let paths = fs::read_dir(folder()).unwrap().map(|it| it.unwrap().path());
    let texts = paths.filter(|it| it.extension().is_some_and(|it| it == "txt"));
    let drafts: Vec<Profile> = texts.map(|it| draft(&it).unwrap()).collect();
    let mut printed = 0;
    let mut right = 0;
    let mut confirmed = 0;
    for id in SHIPPED {
        let scores = drafts
            .iter()
            .map(|draft| (draft, against_profile(draft, &shipped(id))));
        let (draft, mut score) = scores.max_by_key(|it| it.1.right).unwrap();
        score.silent.extend(other_silent_keys(draft, &shipped(id)));
        assert!(
            score.silent.is_empty() && 10 * score.right >= 9 * score.printed,
            "{id}: {score:?}"
        );
        printed += score.printed;
        right += score.right;
        confirmed += score.confirmed;
    }
    eprintln!("texts: {right} of {printed} figures are right, and {confirmed} of those confirmed");
}

/// Each ends with its PDF's name.
const FROM_PDFS: [&str; 7] = [
    "auo-b116xw03",
    "gifar-gft043ha480272y",
    "innolux-at070tn92",
    "innolux-n116bge-ea2",
    "innolux-n156hge-lg1",
    "lg-lp097qx1-spc1",
    "sharp-lq043t3dx02",
];

const INTERVALS: [(&str, [&str; 2]); 6] = [
    ("supply_rise", ["supply-on", "supply-up"]),
    ("supply_to_video", ["supply-up", "video-on"]),
    ("video_to_light", ["video-on", "light-on"]),
    ("light_off_to_video_off", ["light-off", "video-off"]),
    ("video_off_to_supply_off", ["video-off", "supply-off"]),
    ("supply_off_time", ["supply-down", "supply-on"]),
];

#[test]
#[ignore = "needs PANELCTL_DATASHEETS"]
fn real_sheets_as_pdf_give_their_figures_and_no_wrong_one_unasked() {
    let folder = folder().join("pdf");
    let mut score = Score::default();
    let mut with_profile = 0;
    for line in fs::read_to_string(folder.join("expected.jsonl"))
        .unwrap()
        .lines()
    {
        let sheet: Value = serde_json::from_str(line).unwrap();
        let has_text = |layer: &str| sheet[layer] == "text";
        let Some(draft) = draft(&folder.join(sheet["file"].as_str().unwrap())) else {
            assert!(
                !has_text("timing_layer") && !has_text("sequence_layer"),
                "{sheet}"
            );
            continue;
        };
        let file = sheet["file"].as_str().unwrap().to_ascii_lowercase();
        let model = file.trim_end_matches(".pdf");
        if let Some(id) = FROM_PDFS.iter().find(|id| id.ends_with(model)) {
            score.silent.extend(other_silent_keys(&draft, &shipped(id)));
            with_profile += 1;
        }
        let numbers = |list: &Value| [0, 1, 2].map(|at| list[at].as_f64());
        let t = &draft.timing;
        for (key, drafted) in [
            ("timing.clock_mhz", t.clock_mhz),
            ("timing.htotal", t.htotal),
            ("timing.vtotal", t.vtotal),
            ("timing.refresh_hz", t.refresh_hz),
            ("timing.hblank", t.hblank),
            ("timing.vblank", t.vblank),
            ("backlight.pwm_hz", draft.backlight.pwm_hz),
        ] {
            let printed = numbers(&sheet[key.split_once('.').unwrap().1]);
            score.add(&draft, key, &triple(drafted), &printed);
        }
        for (key, name, drafted) in [
            ("timing.width", "hactive", t.width),
            ("timing.height", "vactive", t.height),
        ] {
            score.add(
                &draft,
                key,
                &[Some(drafted.0.into())],
                &[sheet[name].as_f64()],
            );
        }
        let link = json!([
            draft.link.kind.to_string().to_ascii_lowercase(),
            draft.link.ports.0
        ]);
        assert_eq!(link, json!([sheet["link"], sheet["ports"]]), "{sheet}");
        for (name, events) in INTERVALS.iter().filter(|_| has_text("sequence_layer")) {
            score.add_interval(
                &draft,
                *events,
                &numbers(&sheet["sequence"][name]["ms"])[..2],
            );
        }
    }
    eprintln!("PDFs: {score:?}; {with_profile} have a built-in profile");
    assert!(with_profile > 0);
    assert!(
        score.silent.is_empty() && 4 * score.right >= 3 * score.printed,
        "{score:?}"
    );
}
