//! The values of the kernel's names, for sources that come without its headers.

/// Each prefix with the names of its bits, from bit 0 up.
const FLAGS: [(&str, &str); 6] = [
    (
        "DRM_MODE_FLAG_",
        "PHSYNC NHSYNC PVSYNC NVSYNC INTERLACE DBLSCAN CSYNC PCSYNC NCSYNC HSKEW BCAST PIXMUX \
         DBLCLK CLKDIV2",
    ),
    (
        "DRM_MODE_TYPE_",
        "BUILTIN CLOCK_C CRTC_C PREFERRED DEFAULT USERDEF DRIVER",
    ),
    (
        "DISPLAY_FLAGS_",
        "HSYNC_LOW HSYNC_HIGH VSYNC_LOW VSYNC_HIGH DE_LOW DE_HIGH PIXDATA_POSEDGE PIXDATA_NEGEDGE \
         INTERLACED DOUBLESCAN DOUBLECLK SYNC_POSEDGE SYNC_NEGEDGE",
    ),
    (
        "DRM_BUS_FLAG_",
        "DE_LOW DE_HIGH PIXDATA_DRIVE_POSEDGE PIXDATA_DRIVE_NEGEDGE DATA_MSB_TO_LSB \
         DATA_LSB_TO_MSB SYNC_DRIVE_POSEDGE SYNC_DRIVE_NEGEDGE SHARP_SIGNALS",
    ),
    (
        "FB_SYNC_",
        "HOR_HIGH_ACT VERT_HIGH_ACT EXT COMP_HIGH_ACT BROADCAST ON_GREEN",
    ),
    ("FB_VMODE_", "INTERLACED DOUBLE ODD_FLD_FIRST"),
];

/// Each prefix with the names of its values, from 0 up.
const ENUMERATIONS: [(&str, &str); 2] = [
    (
        "DRM_MODE_CONNECTOR_",
        "Unknown VGA DVII DVID DVIA Composite SVIDEO LVDS Component 9PinDIN DisplayPort HDMIA \
         HDMIB TV eDP VIRTUAL DSI DPI WRITEBACK SPI USB",
    ),
    ("MIPI_DSI_FMT_", "RGB888 RGB666 RGB666_PACKED RGB565"),
];

const OTHERS: [(&str, i64); 11] = [
    ("NULL", 0),
    ("false", 0),
    ("true", 1),
    ("FB_VMODE_NONINTERLACED", 0),
    ("DRM_BUS_FLAG_PIXDATA_SAMPLE_NEGEDGE", 1 << 2),
    ("DRM_BUS_FLAG_PIXDATA_SAMPLE_POSEDGE", 1 << 3),
    ("DRM_BUS_FLAG_SYNC_SAMPLE_NEGEDGE", 1 << 6),
    ("DRM_BUS_FLAG_SYNC_SAMPLE_POSEDGE", 1 << 7),
    // Older kernels have these names for the driving edge.
    ("DRM_BUS_FLAG_PIXDATA_POSEDGE", 1 << 2),
    ("DRM_BUS_FLAG_PIXDATA_NEGEDGE", 1 << 3),
    ("DRM_MODE_CONNECTOR_UNKNOWN", 0),
];

/// The `MEDIA_BUS_FMT_` codes that panels use.
pub const BUS_FORMATS: [(&str, u32); 17] = [
    ("RGB565_2X8_BE", 0x1007),
    ("RGB565_2X8_LE", 0x1008),
    ("RGB666_1X18", 0x1009),
    ("RGB888_1X24", 0x100a),
    ("RGB666_1X7X3_SPWG", 0x1010),
    ("RGB888_1X7X4_SPWG", 0x1011),
    ("RGB888_1X7X4_JEIDA", 0x1012),
    ("BGR888_1X24", 0x1013),
    ("RGB666_1X24_CPADHI", 0x1015),
    ("RGB444_1X12", 0x1016),
    ("RGB565_1X16", 0x1017),
    ("RGB101010_1X30", 0x1018),
    ("RGB888_3X8", 0x101c),
    ("RGB888_3X8_DELTA", 0x101d),
    ("RGB565_1X24_CPADHI", 0x1022),
    ("BGR666_1X18", 0x1023),
    ("BGR666_1X24_CPADHI", 0x1024),
];

pub fn value_of(name: &str) -> Option<i64> {
    let position = |(prefix, names): &(&str, &str)| {
        let name = name.strip_prefix(prefix)?;
        names.split(' ').position(|known| known == name)
    };
    if let Some(bit) = FLAGS.iter().find_map(position) {
        return Some(1 << bit);
    }
    if let Some(value) = ENUMERATIONS.iter().find_map(position) {
        return Some(value as i64);
    }
    if let Some(format) = name.strip_prefix("MEDIA_BUS_FMT_") {
        let (_, code) = BUS_FORMATS.iter().find(|(known, _)| *known == format)?;
        return Some((*code).into());
    }
    let (_, value) = OTHERS.iter().find(|(known, _)| *known == name)?;
    Some(*value)
}
