use super::bytes::*;
use super::encode::seal;
use super::*;
use panelctl_core::timing::modeline;

/// An EDID of 1920x1080 at 60 Hz, with a DisplayID extension for 3840x2160 if `is_extended`.
fn sample(is_extended: bool) -> Vec<u8> {
    let mode = |line| modeline::parse(line).ok();
    let description = encode::Description {
        product: ProductId {
            manufacturer: "ACM".into(),
            product_code: 0x1234,
            ..ProductId::default()
        },
        part: Some("AC280-01".into()),
        is_displayport: true,
        bits: 8,
        size_mm: [621, 341],
        chromaticity: [[0.64, 0.33], [0.3, 0.6], [0.15, 0.06], [0.313, 0.329]],
        range: RangeLimits {
            rates: RateRange {
                min_hz: 48,
                max_hz: 120,
            },
            min_line_khz: Some(50),
            max_line_khz: Some(270),
            max_clock_khz: Some(1_070_000),
        },
        base_mode: mode("148.5 1920 2008 2052 2200 1080 1084 1089 1125"),
        displayid_mode: mode("1065.6 3840 3888 3920 4000 2160 2163 2168 2220")
            .filter(|_| is_extended),
    };
    description.encode()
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
    let mut bytes = sample(false);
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
}

#[test]
fn a_displayid_states_a_power_sequence() {
    let edid = Edid::parse(&section(0x13, &[(0x0d, 0, &[0x55, 25, 20, 50, 20, 21])])).unwrap();
    let sequence = edid.power_sequence.unwrap();
    assert_eq!((sequence.rise_min_ms, sequence.rise_max_ms), (0.5, 10.0));
    assert_eq!(sequence.supply_to_video_max_ms, 50.0);
    assert_eq!(sequence.light_off_to_video_off_min_ms, 210.0);
}

#[test]
fn a_sync_past_the_total_is_cut_there() {
    let mut bytes = sample(false);
    // The sync's width, of which 192 fit after the front porch.
    bytes[63] = 250;
    seal(&mut bytes);
    let edid = Edid::parse(&bytes).unwrap();
    let h = edid.native_modes()[0].h;
    assert_eq!((h.sync, h.back(), h.total), (192, 0, 2200));
    assert_eq!(edid.findings[0].flaw, Flaw::SyncPastTotal);
}

#[test]
fn an_impossible_size_is_a_finding() {
    let mut bytes = sample(false);
    // Centimetres where millimetres belong.
    bytes[66..69].copy_from_slice(&[34, 19, 0]);
    seal(&mut bytes);
    let edid = Edid::parse(&bytes).unwrap();
    let flaw = Flaw::ImpossibleSize {
        width_mm: 34,
        height_mm: 19,
    };
    assert_eq!(edid.findings[0].flaw, flaw);
    assert_eq!(edid.size_mm, Some([620, 340]));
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
    bytes.extend(&sample(true)[128..]);
    let edid = Edid::parse(&bytes).unwrap();
    assert_eq!(
        (edid.timings.len(), edid.findings[0].flaw),
        (2, Flaw::OverriddenCount { base: 1, found: 2 })
    );
}

#[test]
fn every_text_form_gives_the_same_edid() {
    let bytes = sample(true);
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
    let base64 = ::base64::Engine::encode(&::base64::prelude::BASE64_STANDARD, &bytes);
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
        rows(16, &|at, hex| format!("{at:02x}: {hex}ab cd.e"), &spaced),
        rows(16, &|at, hex| format!("> > {at:08x}: {hex} ..ab"), &tight),
        rows(
            16,
            &|at, hex| format!("[ 2.1] \t[{:02}] GOOD {hex}", at / 128),
            &spaced,
        ),
        rows(
            16,
            &|_, hex| format!("Dec 21 10:00:01 box kernel: raw {hex}"),
            &spaced,
        ),
        rows(16, &|at, hex| format!("{at:02x}: {hex}.."), &spaced).replace("\r\n", " "),
        rows(8, &|_, hex| format!("&gt; {hex}"), &|it| {
            format!("{it:#04x},")
        }),
        format!("bytes: {bytes:?}"),
        format!(
            "\"IODisplayEDID\" = <{}>",
            rows(256, &|_, hex| hex, &tight).trim()
        ),
        format!("{{\"edid\": \"{base64}\"}}"),
        format!(
            "$ base64 edid\n{}\n{}\nThanks",
            &base64[..76],
            &base64[76..]
        ),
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
    let seeds = [sample(true), with_cta(&HDR_BLOCK), displayid_2()];
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..10_000 {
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
    }
}
