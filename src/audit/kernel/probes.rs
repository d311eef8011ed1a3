//! Sets the kprobes and trace events that show the video and the watched inputs.

use super::display::Display;
use super::signals::Input;
use super::tracker::PWM_PROBE;
use super::video::{COMMIT_PROBES, CRTC_PROBES, PANEL_PROBES, RETURN};
use panelctl_core::failure::Result;
use panelctl_core::kernel_version::Behaviour;
use panelctl_core::text::join;
use panelctl_hw::linux::kernel_version;
use panelctl_hw::tracefs::Instance;

/// The probes read only the first fields of structures, which have stayed in place since Linux 5.12.
pub fn probe_video(instance: &Instance, display: &Display) -> Result<()> {
    let (probes, fields) = match display.panel {
        // panel->dev->kobj.name
        Some(_) => (&PANEL_PROBES[..], "panel=+0(+0(+0(ARG))):string".into()),
        // crtc->name, and crtc->dev->dev->kobj.name
        None => {
            let name = 4 * instance.pointer_size();
            let fields = format!("crtc=+0(+{name}(ARG)):string card=+0(+0(+8(+0(ARG)))):string");
            (&CRTC_PROBES[..], fields)
        }
    };
    for (probes, fields) in [(probes, &*fields), (&COMMIT_PROBES, "")] {
        for probe in probes {
            if probe.entry.is_some() {
                instance.probe_entry(probe.function, probe.function, fields)?;
            }
            if probe.exit.is_some() {
                instance.probe_return(&format!("{}{RETURN}", probe.function), probe.function)?;
            }
        }
    }
    Ok(())
}

/// Traces every input of the same kind as `input`. `lines` are the numbers of all the GPIO lines that matter.
pub fn trace_inputs(instance: &Instance, input: &Input, lines: &[u32]) -> Result<()> {
    match input {
        Input::Gpio(_) => trace_lines(instance, lines),
        Input::Regulator(_) => {
            for event in ["enable", "enable_delay", "disable", "disable_complete"] {
                instance.enable(
                    &format!("regulator/regulator_{event}"),
                    None,
                    "CONFIG_REGULATOR",
                )?;
            }
            trace_lines(instance, lines)
        }
        Input::Pwm(_) => {
            instance.enable("pwm/pwm_apply", None, "CONFIG_PWM")?;
            if !instance.has_field("pwm/pwm_apply", "chipid") {
                return probe_pwm(instance);
            }
            // A driver with waveform callbacks never reaches `pwm_apply`.
            for event in ["pwm/pwm_round_waveform_tohw", "pwm/pwm_write_waveform"] {
                if instance.has_field(event, "chipid") {
                    instance.enable(event, None, "CONFIG_PWM")?;
                }
            }
            Ok(())
        }
        Input::PanelBacklight | Input::AlwaysOn => Ok(()),
    }
}

fn trace_lines(instance: &Instance, lines: &[u32]) -> Result<()> {
    if lines.is_empty() {
        return Ok(());
    }
    // A software PWM or bus on other lines would fill the buffer.
    let filter = join(
        lines.iter().map(|number| format!("gpio == {number}")),
        " || ",
    );
    for event in ["gpio/gpio_value", "gpio/gpio_direction"] {
        instance.enable(event, Some(&filter), "CONFIG_GPIOLIB")?;
    }
    Ok(())
}

/// Older kernels trace a PWM as a hashed pointer, so a probe reads its name from `struct pwm_device`.
fn probe_pwm(instance: &Instance) -> Result<()> {
    let channel = 2 * instance.pointer_size();
    let mut fields = format!("label=+0(+0(ARG)):string channel=+{channel}(ARG):u32");
    if kernel_version().has(Behaviour::NumbersPwms) {
        fields += &format!(" number=+{}(ARG):u32", channel + 4);
    }
    // The function was renamed in Linux 6.8, and in stable releases of older kernels.
    instance
        .probe_entry(PWM_PROBE, "pwm_apply_might_sleep", &fields)
        .or_else(|_| instance.probe_entry(PWM_PROBE, "pwm_apply_state", &fields))
}
