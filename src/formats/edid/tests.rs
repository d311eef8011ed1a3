use super::encode::seal;
use super::*;
use crate::profile::{self, Library, export, import::Draft};

/// The EDID that `panelctl export` gives for a shipped profile.
pub fn exported(id: &str) -> Vec<u8> {
    let profile = profile::shipped(id);
    export::edid::encode(&profile, &profile.limits().typical_mode().unwrap()).unwrap()
}

fn section(version: u8, blocks: &[(u8, u8, &[u8])]) -> Vec<u8> {
    let mut bytes = vec![version, 0, 1, 0];
    for (tag, revision, payload) in blocks {
        bytes.extend(
            [*tag, *revision, payload.len() as u8]
                .iter()
                .chain(*payload),
        );
    }
    bytes[1] = bytes.len() as u8 - 4;
    bytes.push(0);
    seal(&mut bytes);
    bytes
}

fn with_cta(data_blocks: &[u8]) -> Vec<u8> {
    let mut bytes = exported("innolux-m280hkj-l30");
    bytes[126] = 1;
    seal(&mut bytes);
    bytes.extend(
        [2, 3, 4 + data_blocks.len() as u8, 0]
            .iter()
            .chain(data_blocks),
    );
    bytes.resize(256, 0);
    seal(&mut bytes[128..]);
    bytes
}

const HDR_BLOCK: [u8; 7] = [0xe6, 6, 0b101, 1, 96, 64, 255];

fn displayid_2() -> Vec<u8> {
    let product = b"\x3a\x02\x92\x34\x12\0\0\0\0\x01\x14\x0bM280DCA-E7B";
    let timing = [
        0x7f, 0x42, 0x10, 0x84, 0xff, 0x0e, 159, 0, 47, 0x80, 31, 0, 0x6f, 0x08, 59, 0, 2, 0, 4, 0,
    ];
    section(
        0x20,
        &[
            (0x20, 0, product),
            (0x22, 0, &timing),
            (0x25, 1, &[0, 0, 0, 0x5f, 0xfb, 0x12, 48, 0x68, 0x81]),
            (0x2b, 0, &[0, 0, 48, 143, 0, 0]),
            (0x28, 0, &[0, 0x10, 0x10, 0, 0x7f, 0x07, 0x6f, 0x08]),
            (0x81, 0, &HDR_BLOCK),
        ],
    )
}

#[test]
fn a_displayid_reads_on_its_own_and_its_identity_counts() {
    let edid = Edid::parse(&displayid_2()).unwrap();
    assert_eq!(edid.findings, []);
    assert_eq!(edid.summary(), "3A0292:0x1234 \"M280DCA-E7B\"");
    assert_eq!(
        edid.native_modes()[0].summary(),
        "3840x2160@120, 1065.6 MHz, total 4000x2220"
    );
    assert_eq!(
        edid.range.unwrap().rates,
        RateRange {
            min_hz: 48,
            max_hz: 360
        }
    );
    assert_eq!(
        edid.variable_refresh[0].rates,
        RateRange {
            min_hz: 48,
            max_hz: 144
        }
    );
    assert_eq!(
        edid.tile,
        Some(Tile {
            h_tiles: 2,
            v_tiles: 1,
            h_pos: 1,
            v_pos: 0,
            width: 1920,
            height: 2160
        })
    );
    assert_eq!(edid.hdr.as_ref().unwrap().max_nits, Some(400.0));
    assert_eq!(
        &*Library::shipped().identify(&edid).profiles[0].id,
        "innolux-m280dca-e7b"
    );
}

#[test]
fn a_stated_power_sequence_goes_into_an_imported_profile() {
    let mut edid = Edid::parse(&section(0x13, &[(0x0d, 0, &[0x55, 25, 20, 50, 20, 21])])).unwrap();
    edid.timings = Edid::parse(&exported("innolux-m280hkj-l30"))
        .unwrap()
        .timings;
    let (text, profile) = Draft::from_edid(&edid).unwrap().finish(None).unwrap();
    for limits in [
        "min_ms = 0.5, max_ms = 10",
        "video-on\", max_ms = 50",
        "video-off\", min_ms = 210",
    ] {
        assert!(text.contains(limits), "{text}");
    }
    assert!(!profile.assumed.iter().any(|what| what.contains("sequence")));
}

#[test]
fn cta_data_blocks_are_read() {
    let amd = [0x68, 0x1a, 0, 0, 1, 1, 48, 144, 0];
    let forum = [0x6a, 0xd8, 0x5d, 0xc4, 1, 0x78, 0x80, 0, 0, 0x40 | 40, 0x68];
    let blocks = [
        &[0x43, 0x90, 4, 193][..],
        &[0xe3, 5, 0x80, 0x80],
        &HDR_BLOCK,
        &amd,
        &forum,
    ]
    .concat();
    let edid = Edid::parse(&with_cta(&blocks)).unwrap();
    assert_eq!(edid.findings, []);
    assert_eq!(edid.video_codes, [16, 4, 193]);
    assert_eq!(edid.colorimetry, ["BT2020RGB", "DCI-P3"]);
    assert_eq!(edid.hdr.unwrap().transfer_functions, ["SDR", "PQ"]);
    let ranges: Vec<_> = edid
        .variable_refresh
        .iter()
        .map(|it| (it.source, it.rates.min_hz, it.rates.max_hz))
        .collect();
    assert_eq!(ranges, [("AMD", 48, 144), ("HDMI Forum", 40, 360)]);
}

#[test]
fn the_block_count_override_replaces_the_base_count() {
    let mut bytes = with_cta(&[0xe2, 0x78, 2]);
    assert_eq!(
        Edid::parse(&bytes).unwrap().findings[0].flaw,
        Flaw::Short {
            found: 256,
            expected: 384
        }
    );
    bytes.extend(&exported("innolux-m280dca-e7b")[128..]);
    let edid = Edid::parse(&bytes).unwrap();
    assert_eq!(
        (edid.timings.len(), edid.findings[0].flaw),
        (2, Flaw::OverriddenCount { base: 1, found: 2 })
    );
}

#[test]
fn every_text_form_gives_the_same_edid() {
    let bytes = exported("innolux-m280dca-e7b");
    let rows = |width: usize,
                row: &dyn Fn(usize, String) -> String,
                byte: &dyn Fn(u8) -> String|
     -> String {
        let hex = |chunk: &[u8]| chunk.iter().map(|it| byte(*it)).collect();
        bytes
            .chunks(width)
            .enumerate()
            .map(|(at, chunk)| row(at * width, hex(chunk)) + "\r\n")
            .collect()
    };
    let (tight, spaced) = (|it| format!("{it:02x}"), |it| format!("{it:02X} "));
    let indented = rows(16, &|_, hex| format!("\t\t{hex}"), &tight);
    for text in [
        rows(256, &|_, hex| hex, &tight),
        rows(7, &|_, hex| hex, &spaced),
        rows(16, &|_, hex| hex, &|it| format!("{it:02x}:")),
        rows(
            16,
            &|at, hex| format!("{at:08x}: {hex}  0123456789abcdef"),
            &tight,
        ),
        rows(16, &|at, hex| format!("{at:08x}  {hex} |ab|..cd|"), &spaced) + "00000100\n",
        format!(
            "/* an EDID */\nstatic u8 edid[256] = {{ {} }};",
            rows(8, &|_, hex| hex + "// ff", &|it| format!("{it:#x}, "))
        ),
        format!(
            "edid-decode (hex):\n\n{}\n----------------\n\nBlock 0, Base EDID:\n",
            rows(16, &|_, hex| hex, &spaced)
        ),
        format!("eDP-1 connected\n\tIdentifier: 0x42\n\tEDID: \n{indented}\tnon-desktop: 0 \n"),
        format!(
            "\t1 EDID:\n\t\tflags: immutable blob\n\t\tblobs:\n\n\t\tvalue:\n{indented}\t2 DPMS:\n"
        ),
        rows(
            16,
            &|_, hex| format!("[ 4.1] (II) modeset(0): \t{hex}"),
            &tight,
        ) + "[ 4.2] (II) modeset(0): Printing\n",
    ] {
        let utf16: Vec<u8> = format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        for saved in [text.as_bytes(), &utf16] {
            assert_eq!(
                Edid::all_in(saved),
                Ok(vec![Edid::parse(&bytes).unwrap()]),
                "{text}"
            );
        }
    }
}

#[test]
fn no_truncation_or_mutation_panics() {
    let seeds = [
        exported("innolux-m280dca-e7b"),
        with_cta(&HDR_BLOCK),
        displayid_2(),
    ];
    let (mut random, mut imported) = (fastrand::Rng::with_seed(1), 0);
    for round in 0..30_000 {
        let mut bytes = seeds[round % seeds.len()].clone();
        for _ in 0..random.usize(..12) {
            let at = random.usize(..bytes.len());
            bytes[at] = if random.bool() {
                random.u8(..)
            } else {
                [0, 1, 0x7f, 0xff][random.usize(..4)]
            };
        }
        if random.u8(..4) == 0 {
            bytes.truncate(random.usize(..bytes.len()));
        }
        let edids = Edid::all_in(&bytes);
        assert!(
            edids.is_ok() || !bytes.starts_with(&HEADER) || bytes.len() < 20,
            "round {round}"
        );
        for edid in edids.iter().flatten().filter(|_| round % 20 == 0) {
            imported += usize::from(
                Draft::from_edid(edid)
                    .and_then(|draft| draft.finish(None))
                    .is_ok(),
            );
        }
    }
    assert!(
        imported > 500,
        "only {imported} mutants reached the importer"
    );
}
