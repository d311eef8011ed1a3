//! `panelctl edid`

use super::Options;
use super::output::{self, CAUTION, HEADING, Verdict};
use panelctl_core::failure::{Kind, Result};
use panelctl_core::text::{Text, decimal};
use panelctl_formats::edid::{self, Edid, describe_vic};
use serde::Serialize;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Args {
    /// Files in binary or text, connectors such as eDP-1, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    pub sources: Vec<PathBuf>,
}

/// Reports on every EDID of every source, and goes on after one that cannot be read.
pub fn for_each(
    sources: &[PathBuf],
    mut report: impl FnMut(&Path, &Edid) -> (String, Verdict),
) -> Result<Verdict> {
    const BATCH_BYTES: usize = 32 * 1024;
    let mut worst = Verdict::Yes;
    let mut batch = String::new();
    for (at, source) in sources.iter().enumerate() {
        let outcome = edid::read_all(source);
        for edid in outcome.iter().flatten() {
            let (text, verdict) = report(source, edid);
            batch += &text;
            worst = worst.max(verdict);
        }
        let flush = outcome.is_err() || batch.len() > BATCH_BYTES || at + 1 == sources.len();
        if flush && !batch.is_empty() && !output::print(std::mem::take(&mut batch))? {
            break;
        }
        if let Err(failure) = outcome {
            output::error(&failure);
            worst = worst.max(if failure.kind == Kind::Refused {
                Verdict::No
            } else {
                Verdict::Unreadable
            });
        }
    }
    Ok(worst)
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    for_each(&args.sources, |source, edid| {
        let view = if options.json { json } else { text };
        (view(source, edid), Verdict::Yes)
    })
}

fn json(source: &Path, edid: &Edid) -> String {
    #[derive(Serialize)]
    struct Json<'a> {
        file: &'a str,
        manufacturer: Option<&'a str>,
        product_code: Option<u16>,
        name: Option<&'a Text>,
        #[serde(flatten)]
        edid: &'a Edid,
    }
    output::json_line(&Json {
        file: &source.to_string_lossy(),
        manufacturer: edid.products.first().map(|product| &*product.manufacturer),
        product_code: edid.products.first().map(|product| product.product_code),
        name: edid.name(),
        edid,
    })
}

fn text(source: &Path, edid: &Edid) -> String {
    let name = Text::new(&source.to_string_lossy());
    let mut sheet = output::Sheet::new(format!(
        "{HEADING}{name}{HEADING:#}: {}",
        edid.standards.join(", ")
    ));
    let product = |it: &edid::ProductId| {
        let mut text = format!("{}:{:#06x}", it.manufacturer, it.product_code);
        text.extend(it.name.as_ref().map(|name| format!(", \"{name}\"")));
        text.extend(it.year.map(|year| format!(", made {year}")));
        text
    };
    sheet.rows("product", edid.products.iter().map(product));
    sheet.list(
        "strings",
        edid.strings.iter().map(|string| format!("\"{string}\"")),
    );
    sheet.rows("serial", &edid.serial_text);
    let bits = edid.bits.map(|bits| format!("{bits} bits a colour"));
    let size = edid
        .size_mm
        .map(|[width, height]| format!("{width} x {height} mm"));
    sheet.list(
        "display",
        [edid.interface.map(String::from), bits, size]
            .into_iter()
            .flatten(),
    );
    sheet.rows(
        "timings",
        edid.timings
            .iter()
            .map(|it| it.mode.summary() + if it.preferred { ", preferred" } else { "" }),
    );
    let code = |code: &u8| {
        describe_vic(*code).map_or(code.to_string(), |format| format!("{code} ({format})"))
    };
    sheet.list("video codes", edid.video_codes.iter().map(code));
    if let Some(range) = edid.range {
        let lines = range
            .min_line_khz
            .zip(range.max_line_khz)
            .map(|(min, max)| format!("{min} to {max} kHz"));
        let clock = range
            .max_clock_khz
            .map(|khz| format!("up to {} MHz", f64::from(khz) / 1000.0));
        let rates = format!("{} to {} Hz", range.rates.min_hz, range.rates.max_hz);
        sheet.list("range", [Some(rates), lines, clock].into_iter().flatten());
    }
    let variable = edid.variable_refresh.iter();
    sheet.rows(
        "VRR",
        variable.map(|it| {
            format!(
                "{} to {} Hz ({})",
                it.rates.min_hz, it.rates.max_hz, it.source
            )
        }),
    );
    if let Some(hdr) = &edid.hdr {
        let nits = [
            ("peak", hdr.max_nits, 0),
            ("average", hdr.max_average_nits, 0),
            ("black", hdr.min_nits, 3),
        ];
        let nits = nits.iter().filter_map(|(what, nits, places)| {
            Some(format!("{what} {} cd/m²", decimal((*nits)?, *places)))
        });
        sheet.list(
            "HDR",
            hdr.transfer_functions
                .iter()
                .map(|it| it.to_string())
                .chain(nits),
        );
    }
    sheet.list("colorimetry", &edid.colorimetry);
    sheet.rows(
        "tile",
        edid.tile.map(|it| {
            format!(
                "{},{} of {}x{}, each {}x{}",
                it.h_pos, it.v_pos, it.h_tiles, it.v_tiles, it.width, it.height
            )
        }),
    );
    if let Some(it) = edid.power_sequence {
        sheet.rows(
            "sequence",
            [
                format!("supply rise {} to {} ms", it.rise_min_ms, it.rise_max_ms),
                format!(
                    "supply up to video at most {} ms",
                    it.supply_to_video_max_ms
                ),
                format!("video to light at least {} ms", it.video_to_light_min_ms),
                format!(
                    "light off to video off at least {} ms",
                    it.light_off_to_video_off_min_ms
                ),
                format!(
                    "video off to supply off at most {} ms",
                    it.video_off_to_supply_off_max_ms
                ),
                format!("off for at least {} ms", it.off_min_ms),
            ],
        );
    }
    sheet.rows(
        "findings",
        edid.findings
            .iter()
            .map(|finding| format!("{CAUTION}{finding}{CAUTION:#}")),
    );
    sheet.to_string()
}
