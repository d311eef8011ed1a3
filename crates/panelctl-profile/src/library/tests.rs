use super::*;
use crate::search::Query;
use panelctl_core::link::LinkKind;
use panelctl_formats::edid::{Edid, ProductId};
use std::fs;

const HKJ: &str = "innolux-m280hkj-l30";

fn edid(manufacturer: &str, product_code: u16, strings: &[&str]) -> Edid {
    let product = ProductId {
        manufacturer: manufacturer.into(),
        product_code,
        ..ProductId::default()
    };
    Edid {
        products: vec![product],
        strings: strings.iter().map(|text| Text::new(text)).collect(),
        ..Edid::default()
    }
}

fn ids(profiles: &[Arc<Profile>]) -> Vec<&str> {
    profiles.iter().map(|profile| &*profile.id).collect()
}

/// The M280HKJ's profile under another id and identity.
fn own(id: &str, identity: &str) -> String {
    let text = Library::shipped().document(HKJ).unwrap().text;
    text.replace(HKJ, id)
        .replace("parts = [\"M280HKJ-L30\"]", identity)
}

fn folder(files: &[(String, String)]) -> (tempfile::TempDir, Library) {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let library = Library::load(Some(folder.path())).unwrap();
    (folder, library)
}

#[test]
fn every_kernel_entry_is_a_clean_profile() {
    let mut wrong = Vec::new();
    for entry in kernel::entries() {
        match Profile::parse(&entry.document()) {
            Ok(linted) => assert_eq!(linted, *entry.profile().unwrap()),
            Err(failure) => wrong.push(failure.message),
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert!(kernel::entries().count() > 300);
}

#[test]
fn a_datasheet_s_identity_reads_the_same_alone() {
    for sheet in datasheets::all() {
        assert_eq!(*sheet.identity(), sheet.profile().unwrap().identity);
    }
}

#[test]
fn the_name_picks_among_the_panels_of_one_edid_id() {
    let library = Library::shipped();
    let found = |strings| library.identify(&edid("AUO", 0x405c, strings));
    assert_eq!(
        ids(&found(&["AUO", "B116XAK01.0"]).profiles),
        ["auo-405c-b116xak01.0"]
    );
    assert_eq!(
        ids(&found(&["7X9KH B116XAN"]).profiles),
        ["auo-405c-b116xan04.0"]
    );
    assert_eq!(found(&["AUO"]).outcome, Outcome::Ambiguous);
    assert_eq!(found(&["B116XTN09.9"]).outcome, Outcome::Unknown);
}

#[test]
fn a_kernel_entry_needs_its_id_and_no_other_name() {
    let library = Library::shipped();
    for (maker, code, string, expected) in [
        ("BOE", 0x0609, "NT116WHM-N21", Some("boe-0609")),
        ("BOE", 0x0609, "BOE CQ", Some("boe-0609")),
        ("BOE", 0x0607, "NT116WHM-N99", Some("boe-0607")),
        ("IVO", 0x854a, "M133NW4J R4", Some("ivo-854a")),
        ("IVO", 0x048e, "M116NWR6 R3", None),
        ("BOE", 0x0001, "NT116WHM-N21", None),
        ("LGD", 0x0000, "LG Display", None),
    ] {
        let found = library.identify(&edid(maker, code, &[string]));
        assert_eq!(ids(&found.profiles), expected.as_slice(), "{string}");
    }
}

#[test]
fn a_profile_of_the_same_panel_wins_over_the_kernel_s_entry() {
    let identity =
        "compatible = [\"AUO,g133han01\"]\nproducts = [\"AUO:0x405c\"]\nparts = [\"B116XAN04.0\"]";
    let (_folder, library) = folder(&[("a.toml".into(), own("mine", identity))]);
    assert_eq!(&*library.find("auo,g133han01").unwrap().id, "mine");
    assert_eq!(library.origin("mine"), Origin::User);
    assert_eq!(library.origin("auo-g133han01"), Origin::Kernel);
    let found = |name| library.identify(&edid("AUO", 0x405c, &[name])).profiles;
    assert_eq!(ids(&found("B116XAN04.0")), ["mine"]);
    assert_eq!(ids(&found("AUO")), ["mine"]);
    assert_eq!(ids(&found("B116XAK01.0")), ["auo-405c-b116xak01.0"]);
}

#[test]
fn a_compatible_that_two_profiles_claim_is_refused() {
    let file = |id: &str| (format!("{id}.toml"), own(id, "compatible = [\"acme,one\"]"));
    let (_folder, library) = folder(&[file("a"), file("b")]);
    let failure = library.find("acme,one").unwrap_err();
    assert_eq!(failure.hint.as_deref(), Some("a or b"));
}

#[test]
fn only_the_first_datasheets_and_the_user_s_files_bind_an_unknown_panel() {
    assert_eq!(
        ids(&Library::shipped().candidates(LinkKind::Edp)),
        ["innolux-m280dca-e7b"]
    );
    let (_folder, library) = folder(&[("a.toml".into(), own("mine", "parts = [\"X123456\"]"))]);
    assert!(ids(&library.candidates(LinkKind::Lvds)).contains(&"mine"));
}

#[test]
fn a_file_of_any_name_replaces_a_built_in_profile_in_a_folder_of_any_size() {
    let mut files: Vec<_> = (0..100)
        .map(|n| (format!("p{n}.toml"), own(&format!("p{n}"), "")))
        .collect();
    let long_comment = "# A note.\n".repeat(40);
    files.push(("z.toml".into(), long_comment + &own(HKJ, "")));
    files.push(("copy.toml".into(), own("p7", "")));
    let (_folder, library) = folder(&files);
    assert_eq!(&*library.find("P9").unwrap().id, "p9");
    assert!(library.find(HKJ).unwrap().identity.parts.is_empty());
    let failures: Vec<_> = library.failures().collect();
    assert!(matches!(failures[..], [only] if only.message.contains("both have the id p7")));
}

#[test]
fn once_its_failures_are_listed_the_library_needs_no_file() {
    let identity = "products = [\"XYZ:0x1\"]\ncompatible = [\"acme,one\"]";
    let (folder, library) = folder(&[("a.toml".into(), own("mine", identity))]);
    assert_eq!(library.failures().count(), 0);
    drop(folder);
    let by_edid = library.identify(&edid("XYZ", 1, &[]));
    let by_node = library.identify_node(&[Text::new("acme,one")]);
    assert_eq!(
        ids(&[by_edid.profiles, by_node.profiles].concat()),
        ["mine"; 2]
    );
}

#[test]
fn search_forgives_a_label_and_obeys_size_and_link() {
    let profiles: Vec<_> = Library::shipped().every_profile().collect();
    let search = |words: &str| {
        let query = Query::parse(words);
        let mut found: Vec<_> = profiles
            .iter()
            .filter(|it| query.score(it).is_some())
            .collect();
        found.sort_by_key(|profile| std::cmp::Reverse(query.score(profile)));
        found
    };
    for (words, best) in [
        ("G133HAN01.0", "auo-g133han01"),
        ("AUO G133HAN01 V.1 H/W:0A", "auo-g133han01"),
        ("AU Optronics 13.3\" FHD TFT-LCD LVDS", "auo-g133han01"),
        ("Kyocera 12.1 inch XGA display", "kyo-tcg121xglp"),
        ("hannstar 1024(RGB)x768", "hannstar-hsd100pxn1"),
        ("g133hano1", "auo-g133han01"),
        ("M280HKJ L30 Rev.C1", HKJ),
        ("G070ACE - LH3", "innolux-g070ace-lh3"),
        ("G070ACE-L01 Rev.C3", "innolux-g070ace-l01"),
        ("CMN:0x1468", "cmn-1468"),
        ("edt,etm0700g0dh6", "edt-etm0700g0dh6"),
        ("hannstar 1024 x 768", "hannstar-hsd100pxn1"),
        ("chunghwa 7 inch LVDS", "chunghwa-claa070wp03xg"),
    ] {
        assert_eq!(
            search(words).first().map(|it| &*it.id),
            Some(best),
            "{words}"
        );
    }
    let found = search("800×480 rgb");
    assert!(found.len() > 10);
    for profile in found {
        assert_eq!(
            (profile.timing.width.0, profile.link.kind),
            (800, LinkKind::Rgb)
        );
    }
    for words in ["G133HAN01 edp", "innolux qwerty", "zz999zz999"] {
        assert!(search(words).is_empty(), "{words}");
    }
}
