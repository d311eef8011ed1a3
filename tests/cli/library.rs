//! The kernel's entries, search, whole rates and the configuration's limits.

use super::*;
use serde_json::json;

fn lines(text: &str) -> Vec<Value> {
    let parse = |line| serde_json::from_str(line).unwrap();
    text.lines().map(parse).collect()
}

fn listed(desk: &Desk, arguments: &str) -> Vec<Value> {
    serde_json::from_value(desk.json(0, arguments)["profiles"].take()).unwrap()
}

#[test]
fn the_list_gives_each_profile_s_origin() {
    let desk = Desk::new();
    desk.run(
        "panelctl profile show auo,g133han01 --toml | sed 's/auo-g133han01/mine/' >new; mv new profiles/a.toml",
    );
    let profiles = listed(&desk, "profile list");
    for (id, origin) in [
        (HKJ, "datasheet"),
        ("auo-g133han01", "kernel"),
        ("mine", "user"),
    ] {
        let entry = profiles.iter().find(|entry| entry["id"] == id).unwrap();
        assert_eq!(entry["origin"], origin);
    }
    let has_numbers = |entry: &Value| entry["width"].is_u64() && entry["height"].is_u64();
    assert!(profiles.iter().all(has_numbers));
    assert_eq!(desk.json(0, "solve AUO,G133HAN01")["profile"], "mine");
}

#[test]
fn a_compatible_is_taken_wherever_a_profile_is() {
    let desk = Desk::new();
    desk.write(
        "config.toml",
        "[[panel]]\nprofile = \"auo,g121ean01\"\nbacklight.device = \"backlight\"",
    );
    desk.run(
        "panel=auo,g121ean01
         panelctl export $panel --format edid -o edid; panelctl check $panel --edid edid; panelctl match edid
         panelctl profile lint $panel; panelctl demo $panel; panelctl solve '\"auo,g121ean01\";'
         paneld --check",
    );
    assert!(
        desk.run("panelctl profile show auo,g121ean01")
            .contains("kernel's")
    );
    desk.fails(2, "panelctl solve auo,g121ean02", &["auo-g121ean01"]);
    desk.fails(1, "panelctl solve boe-0607", &["no timing", "EDID"]);
    desk.fails(1, "panelctl check boe-0607 --edid edid", &["no timing"]);
}

#[test]
fn search_puts_the_best_first_and_says_when_nothing_fits() {
    let desk = Desk::new();
    let found = listed(&desk, "profile search G070ACE-LH3 Rev.C1");
    assert_eq!(found[0]["id"], "innolux-g070ace-lh3");
    assert_eq!(
        desk.json(1, "profile search zz999zz999")["profiles"],
        json!([])
    );
    desk.fails(1, "panelctl profile search zz999zz999", &["zz999zz999"]);
    desk.fails(2, "panelctl profile search ' . '", &["no word"]);
}

#[test]
fn a_whole_rate_gives_the_mode_that_rounds_to_it() {
    let desk = Desk::new();
    desk.run(
        "panelctl profile import --modeline '142 1920 2000 2040 2100 1080 1090 1100 1126' -o p.toml",
    );
    assert!(
        desk.run("panelctl solve p.toml --refresh 60")
            .contains("@60.05")
    );
    let (_, error) = desk.exits(1, "panelctl solve p.toml --refresh 50");
    assert!(
        error.contains("60.052") && !error.contains("controller"),
        "{error}"
    );
}

#[test]
fn solve_check_and_export_obey_the_configuration_s_controller() {
    let desk = Desk::new();
    let panel = |name: &str, controller: &str| {
        format!(
            "[[panel]]\nname = \"{name}\"\nconnector = \"{name}\"\ncontroller = {{ {controller} }}\n"
        )
    };
    let slow = panel("LVDS-1", "clock_mhz = { max = 145 }");
    let clock = |options: &str| {
        desk.json(0, &format!("solve {HKJ} {options}"))["mode"]["clock_khz"]
            .as_u64()
            .unwrap()
    };
    let check = format!("check {HKJ} --modeline '148.5 1920 2008 2052 2200 1080 1084 1089 1125'");
    desk.json(0, &check);

    desk.write("config.toml", &slow);
    assert!(clock("") <= 145_000);
    let exported = desk.json(0, &format!("export {HKJ} --format modeline"));
    assert_eq!(exported["mode"]["clock_khz"], clock(""));
    let report = desk.json(1, &check);
    assert_eq!(
        report["modes"][0]["violations"][0]["limit_of"],
        "controller"
    );

    desk.write("config.toml", slow + &panel("LVDS-2", ""));
    assert!(
        desk.exits(0, &format!("panelctl solve {HKJ}"))
            .1
            .contains("name one with --panel")
    );
    assert_eq!(clock("--panel LVDS-2"), 148_500);
    assert!(clock("--panel LVDS-1") <= 145_000);

    desk.write("config.toml", panel("LVDS-1", "clock_mhz = { max = 100 }"));
    desk.fails(1, &format!("panelctl solve {HKJ}"), &["maximum of 100 MHz"]);
    desk.write("config.toml", "[[panel]]\ncontroler = {}");
    desk.fails(2, &format!("panelctl solve {HKJ}"), &["config.toml:2"]);
}

const PROJECT: &str = env!("CARGO_MANIFEST_DIR");

/// The source tree of the lab's kernel.
fn kernel_tree(desk: &Desk) -> String {
    let script = format!(
        "image=$(realpath \"$('{PROJECT}/tests/lab/machine/build' kernel)/bzImage\"); echo \"${{image%/arch/*}}\""
    );
    desk.run(&script).trim().into()
}

/// What `profile show` says otherwise than the kernel's compiled entry.
fn differences(entry: &Value, shown: &Value) -> Vec<String> {
    let mut pairs = Vec::new();
    for (key, value) in entry["modes"][0].as_object().into_iter().flatten() {
        let table = if key.ends_with("polarity") {
            "timing"
        } else {
            "typical_mode"
        };
        pairs.push((key.as_str(), value.clone(), shown[table][key].clone()));
    }
    for (key, ms) in entry["delays"].as_object().unwrap() {
        let mut intervals = shown["sequence"].as_array().unwrap().iter();
        let interval = intervals.find(|interval| interval["name"] == **key);
        let limit = if key == "hpd_absent" {
            "max_ms"
        } else {
            "min_ms"
        };
        let ours = interval.map_or(json!(0.0), |interval| interval[limit].clone());
        pairs.push((key, json!(ms.as_f64()), ours));
    }
    for (table, key) in [
        ("timing", "de_polarity"),
        ("timing", "clock_edge"),
        ("link", "mapping"),
        ("link", "bits"),
    ] {
        if !entry[key].is_null() && entry[key] != 0 {
            pairs.push((key, entry[key].clone(), shown[table][key].clone()));
        }
    }
    let size = &entry["size_mm"];
    if !size.is_null() && size[0] != entry["modes"][0]["hactive"] {
        let size = json!([size[0].as_f64(), size[1].as_f64()]);
        pairs.push(("size", size, shown["timing"]["size_mm"].clone()));
    }
    pairs.retain(|(_, kernels, ours)| kernels != ours);
    let words = |(key, kernels, ours)| format!("{}: {key} is {ours}, not {kernels}", shown["id"]);
    pairs.into_iter().map(words).collect()
}

fn modeline(mode: &Value) -> String {
    let figure = |key: String| mode[key].as_u64().unwrap();
    let mut line = (figure("clock_khz".into()) as f64 / 1000.0).to_string();
    let mut flags = String::new();
    for axis in ["h", "v"] {
        let [active, front, sync, total] =
            ["active", "front", "sync", "total"].map(|key| figure(format!("{axis}{key}")));
        line += &format!(
            " {active} {} {} {total}",
            active + front,
            active + front + sync
        );
        let is_negative = mode[format!("{axis}sync_polarity")] == "negative";
        flags += &format!(" {}{axis}sync", if is_negative { '-' } else { '+' });
    }
    line + &flags
}

#[test]
#[ignore = "needs the kernel's source and a C compiler: tests/run"]
fn every_entry_is_what_the_kernel_s_compiled_tables_hold() {
    let desk = Desk::new();
    let tree = kernel_tree(&desk);
    desk.run(&format!(
        "'{PROJECT}/tools/kernel-panels' '{tree}' fresh.tsv"
    ));
    let fresh = String::from_utf8(desk.read("fresh.tsv")).unwrap();
    let built_in = include_str!("../../profiles/kernel-panels.tsv");
    let is_same_kernel = fresh.lines().next() == built_in.lines().next();
    assert!(
        !is_same_kernel || fresh == built_in,
        "run tools/kernel-panels"
    );
    // Another release of the kernel can vouch only for the entries that it has not changed.
    let unchanged: Vec<&str> = fresh.lines().filter(|it| built_in.contains(it)).collect();

    let profiles = listed(&desk, "profile list");
    let entries = lines(&desk.run(&format!("'{PROJECT}/tests/kernel-tables' '{tree}'")));
    let (mut wrong, mut compared, mut replaced) = (Vec::new(), 0, 0);
    for entry in &entries {
        let key = match entry["compatible"].as_str() {
            Some(compatible) => format!("\t{compatible}\t"),
            None => format!(
                "\t{}\tpanel-edp\t\t{}:{:#06x}\t",
                entry["name"].as_str().unwrap().replace("Unknown", ""),
                entry["manufacturer"].as_str().unwrap(),
                entry["product_code"].as_u64().unwrap()
            ),
        };
        let Some(row) = unchanged.iter().find(|row| row.contains(&key)) else {
            assert!(!is_same_kernel, "{entry} is not built in");
            continue;
        };
        let name = entry["compatible"]
            .as_str()
            .or(row.split('\t').next())
            .unwrap();
        let shown = desk.json(0, &format!("profile show {name}"));
        let is_it = |profile: &&Value| profile["id"] == shown["id"];
        if profiles.iter().find(is_it).unwrap()["origin"] == "datasheet" {
            replaced += 1;
            continue;
        }
        compared += 1;
        wrong.extend(differences(entry, &shown));
        let modes = entry["modes"].as_array().unwrap();
        if !modes.is_empty() {
            assert_eq!(
                desk.json(0, &format!("solve {name}"))["mode"],
                shown["typical_mode"]
            );
        }
        for mode in modes.iter().skip(1) {
            desk.run(&format!(
                "panelctl check {name} --modeline '{}'",
                modeline(mode)
            ));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert!(compared > 300, "{compared}");
    eprintln!(
        "{compared} of {} entries agree; {replaced} have a datasheet",
        entries.len()
    );
}

/// docs/testing.md has the format of the file.
fn corpus(desk: &Desk) -> Vec<Value> {
    let path = std::env::var("PANELCTL_EDID_CORPUS").expect("PANELCTL_EDID_CORPUS");
    let dumps = lines(&fs::read_to_string(path).unwrap());
    for (at, dump) in dumps.iter().enumerate() {
        desk.write(&format!("{at:06}.hex"), dump["hex"].as_str().unwrap());
    }
    dumps
}

#[test]
#[ignore = "needs PANELCTL_EDID_CORPUS and the kernel's source"]
fn real_dumps_match_the_kernel_s_entry_of_their_id_and_name_and_no_other() {
    let desk = Desk::new();
    let dumps = corpus(&desk);
    let script = format!("'{PROJECT}/tests/kernel-tables' '{}'", kernel_tree(&desk));
    let entries = lines(&desk.run(&script));
    let profiles = listed(&desk, "profile list");
    let reports = lines(&desk.exits(1, "panelctl match --json *.hex").0);
    assert_eq!(reports.len(), dumps.len());
    let mut matched = 0;
    for (dump, report) in dumps.iter().zip(&reports) {
        let facts = &dump["expect"];
        let carries = |name: &str| {
            let hex: String = name.bytes().map(|byte| format!("{byte:02x}")).collect();
            dump["hex"].as_str().unwrap().contains(&hex)
        };
        let is_listed = entries.iter().any(|entry| {
            let name = entry["name"].as_str().unwrap_or_default();
            ["manufacturer", "product_code"]
                .iter()
                .all(|key| entry[key] == facts[key])
                && facts["product_code"].as_u64().is_some_and(|code| code != 0)
                && (name == "Unknown" || carries(name))
        });
        let found = profiles.iter().find(|it| it["id"] == report["profiles"][0]);
        match found {
            Some(sheet) if sheet["origin"] == "datasheet" => {
                assert!(carries(sheet["model"].as_str().unwrap()), "{report}");
            }
            _ => assert_eq!(
                report["result"],
                if is_listed { "matched" } else { "unknown" },
                "{}: {report}",
                dump["id"]
            ),
        }
        matched += usize::from(found.is_some());
    }
    assert!(matched > 0);
    eprintln!("{matched} of {} dumps are matched", dumps.len());
}

#[test]
#[ignore = "needs PANELCTL_EDID_CORPUS"]
fn real_dumps_with_one_timing_near_60_hz_accept_60() {
    let desk = Desk::new();
    let mut accepted = 0;
    for (at, dump) in corpus(&desk).iter().enumerate() {
        let timings = dump["expect"]["timings"].as_array();
        let Some([timing]) = timings.map(Vec::as_slice) else {
            continue;
        };
        let figure = |at: usize| timing[at].as_f64().unwrap();
        if (figure(0) * 1000.0 / figure(2) / figure(4)).round() != 60.0 {
            continue;
        }
        let import = format!("panelctl profile import --edid {at:06}.hex --force -o p.toml");
        if !desk.command(&import).output().unwrap().status.success() {
            eprintln!("{} makes no profile", dump["id"]);
            continue;
        }
        let mode = desk.json(0, "solve p.toml --refresh 60")["mode"].take();
        assert_eq!(mode["clock_khz"], timing[0], "{}", dump["id"]);
        accepted += 1;
    }
    assert!(accepted > 0);
    eprintln!("{accepted} panels accept 60");
}
