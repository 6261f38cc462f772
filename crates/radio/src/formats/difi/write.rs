//! Builds DIFI's packets.

use num_complex::Complex32;
use zerocopy::{FromZeros, IntoBytes};

use super::layout::{
    CHANGED, CONTEXT_BYTES, CONTEXT_FIELDS, CONTEXT_HEADER, Context, ContextPacket, DATA_HEADER,
    OUI, PAYLOAD_FORMAT, PROLOGUE_BYTES, Prologue, Timestamp,
};

/// What all packets of one instant share.
#[derive(Clone, Copy)]
pub(super) struct Stamp {
    pub(super) stream_id: u32,
    pub(super) count: u64,
    pub(super) time: Timestamp,
}

impl Stamp {
    fn prologue(self, header: u16, class: u16, bytes: usize) -> Prologue {
        Prologue {
            header: (header | (self.count & 15) as u16).into(),
            words: ((bytes / 4) as u16).into(),
            stream_id: self.stream_id.into(),
            oui: OUI.into(),
            information_class: 0.into(),
            packet_class: class.into(),
            seconds: self.time.seconds.into(),
            picoseconds: self.time.picoseconds.into(),
        }
    }

    pub(super) fn context_packet(self, context: Context) -> [u8; CONTEXT_BYTES] {
        let size = u32::from(context.bits) - 1;
        let mut packet = ContextPacket::new_zeroed();
        packet.prologue = self.prologue(CONTEXT_HEADER, 1, CONTEXT_BYTES);
        packet
            .fields
            .set(CONTEXT_FIELDS | if self.count == 0 { CHANGED } else { 0 });
        packet.reference_point.set(0x64);
        packet.bandwidth.set(context.rate);
        packet.sample_rate.set(context.rate);
        packet.payload_format[0].set(PAYLOAD_FORMAT | size << 6 | size);
        zerocopy::transmute!(packet)
    }

    /// Fills `packet`, which has exactly the room for `samples`.
    pub(super) fn data_packet(
        self,
        packet: &mut [u8],
        samples: impl Iterator<Item = Complex32>,
        bits: u8,
        little_endian: bool,
    ) {
        let prologue = self.prologue(DATA_HEADER, 0, packet.len());
        let (head, payload) = packet.split_at_mut(PROLOGUE_BYTES);
        head.copy_from_slice(prologue.as_bytes());
        let full = f32::from(1u16 << (bits - 1));
        let code =
            |value: f32| (value * full + 0.5f32.copysign(value)).clamp(-full, full - 1.0) as i16;
        if bits == 16 {
            let order = if little_endian {
                i16::to_le
            } else {
                i16::to_be
            };
            for (bytes, sample) in payload.as_chunks_mut::<4>().0.iter_mut().zip(samples) {
                *bytes = zerocopy::transmute!([order(code(sample.re)), order(code(sample.im))]);
            }
            return;
        }
        let mut bytes = payload.iter_mut();
        let mut pending = 0u32;
        let mut count = 0;
        for value in samples.flat_map(|sample| [sample.re, sample.im]) {
            pending = pending << bits | u32::from(code(value) as u16) & ((1 << bits) - 1);
            count += bits;
            while count >= 8 {
                count -= 8;
                *bytes.next().expect("the packet has room") = (pending >> count) as u8;
            }
        }
    }
}
