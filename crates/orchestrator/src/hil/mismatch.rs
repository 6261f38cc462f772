//! What the user is told when a radio is set up differently from the scenario.

use simolab_radio::session::Fault;

use crate::plan::RadioPlan;
use crate::scenario::ByteOrder;

/// The setting that `fault` blames and how to put it right, if it blames one.
pub(super) fn describe(radio: &RadioPlan, fault: Fault) -> Option<String> {
    let sent = &radio.session.outbound;
    let expected = radio.session.inbound.channels;
    let properties = radio.session.wire.properties();
    let streams_key = if radio.is_conducted() {
        "`radio.channels`"
    } else {
        "`link.users` and `link.antennas`"
    };
    Some(match fault {
        Fault::ByteOrder if properties.quantizes => {
            let other = match radio.keys.byte_order {
                ByteOrder::Big => "little",
                ByteOrder::Little => "big",
            };
            format!(
                "its datagrams have the other byte order; set `radio.byte_order: {other}`, and keep the headers big-endian"
            )
        }
        Fault::ByteOrder => {
            "its datagrams have the other byte order; the count and the floats must be little-endian".to_owned()
        }
        Fault::SampleType => "its samples have another bit depth or type than 32-bit floats; convert them at \
                              the radio, or check `radio.protocol`"
            .to_owned(),
        Fault::BitDepth { bits } if bits == sent.bits => {
            format!("its timestamps fit a bit depth of {bits}, but its context packets give another")
        }
        Fault::BitDepth { bits } => format!(
            "its bit depth is {bits}, but it is sent {} bits; set `radio.bits: {bits}`",
            sent.bits
        ),
        Fault::SampleRate { hertz } => format!(
            "its sample rate is {hertz} samples/s, but the scenario needs {}; change it, or scale `run.symbol_rate`",
            sent.sample_rate
        ),
        Fault::Streams { streams } if properties.has_context => format!(
            "the number of streams that it returns is {streams}, not {expected}; check {streams_key}, and `radio.first_stream_id`"
        ),
        Fault::Streams { streams } => format!(
            "the number of streams that it returns seems to be {streams}, not {expected}; check {streams_key}. \
             A sample rate that differs by that factor between sending and receiving looks the same"
        ),
        Fault::Stretched { per_mille } => format!(
            "frames come back {:.2} times as long as they were sent; its sample rate differs between sending \
             and receiving, or it takes another number of streams than {}",
            f64::from(per_mille) / 1000.0,
            sent.channels
        ),
        Fault::DatagramSize { bytes } => format!(
            "its datagrams have {bytes} bytes, and it may not take the {} that it is sent; check `radio.payload_bytes`",
            sent.payload_bytes
        ),
        _ => return None,
    })
}
