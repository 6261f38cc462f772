//! Takes DIFI's packets apart.

use num_complex::Complex32;
use zerocopy::FromBytes;

use super::layout::{
    BITS, CHANGED, CONTEXT_FIELDS, Context, ContextPacket, HERTZ, OUI, PAYLOAD_FORMAT, PICOS,
    Prologue, SHORT_CONTEXT_FIELDS, ShortContextPacket, Timestamp, is_rate,
};
use crate::wire::{INSPECTED_VALUES, Packet, Reading, StreamSettings};

pub(super) enum Body<'a> {
    Data(Timestamp, Payload<'a>),
    Context(Context),
}

/// Returns the packet's stream ID and body, or why it has none.
pub(super) fn read_packet(datagram: &[u8]) -> Result<(u32, Body<'_>), Packet> {
    let (prologue, bytes) = Prologue::ref_from_prefix(datagram).map_err(|_| Packet::Malformed)?;
    let kind = prologue.header.get() >> 12;
    let has_class = prologue.header.get() & 0x0800 != 0;
    if !has_class || prologue.oui.get() & 0x00FF_FFFF != OUI {
        return Err(Packet::Foreign);
    }
    // gr-difi does not pad an odd number of 8-bit samples, and rounds the size down.
    if usize::from(prologue.words.get()) != datagram.len() / 4 || datagram.len() % 2 == 1 {
        return Err(Packet::Malformed);
    }
    let in_picoseconds =
        prologue.header.get() >> 4 & 3 == 2 && i128::from(prologue.picoseconds.get()) < PICOS;
    let packet = match kind {
        1 if in_picoseconds => {
            let time = Timestamp {
                seconds: prologue.seconds.get(),
                picoseconds: prologue.picoseconds.get(),
            };
            Body::Data(
                time,
                Payload {
                    bytes,
                    padding: (prologue.oui.get() >> 27) as usize,
                },
            )
        }
        4 | 5 if prologue.words.get() == 11 => return Err(Packet::Ignored),
        4 => Body::Context(read_context(datagram).ok_or(Packet::Malformed)?),
        _ => return Err(Packet::Malformed),
    };
    Ok((prologue.stream_id.get(), packet))
}

fn read_context(datagram: &[u8]) -> Option<Context> {
    let (rate, format) = if let Ok(packet) = ContextPacket::ref_from_bytes(datagram) {
        (packet.fields.get() & !CHANGED == CONTEXT_FIELDS)
            .then_some((packet.sample_rate, packet.payload_format[0]))?
    } else {
        let packet = ShortContextPacket::ref_from_bytes(datagram).ok()?;
        (packet.fields.get() & !CHANGED == SHORT_CONTEXT_FIELDS)
            .then_some((packet.sample_rate, packet.payload_format[0]))?
    };
    let context = Context {
        rate: rate.get(),
        bits: bits_in(format.get())?,
    };
    is_rate(context.rate as f64 / HERTZ).then_some(context)
}

/// The bits that I and Q each take up in a payload of this format.
fn bits_in(format: u32) -> Option<u8> {
    let item = (format & 63) as u8 + 1;
    let field = (format >> 6 & 63) as u8 + 1;
    if format & !0xFFF != PAYLOAD_FORMAT || !BITS.contains(&item) {
        return None;
    }
    // gr-difi gives the size of I and Q together as the field's.
    if field == item || field == 2 * item {
        return Some(item);
    }
    // An item lies at the top of a wider field.
    (field == 16).then_some(field)
}

/// Whether a packet's header, or its 16-bit samples, have the other byte order.
pub(super) fn inspect(stream: &StreamSettings, datagram: &[u8]) -> Option<Reading> {
    match read_packet(datagram) {
        Ok((_, Body::Data(_, payload))) if stream.bits == 16 => payload.inspect(stream),
        Ok(_) => None,
        Err(_) => (datagram.get(8..12)? == OUI.to_le_bytes()).then_some(Reading::OtherByteOrder),
    }
}

pub(super) struct Payload<'a> {
    bytes: &'a [u8],
    /// In bits.
    padding: usize,
}

impl Payload<'_> {
    /// Fills the start of `samples` and returns how many there are, if they fit.
    pub(super) fn decode(
        &self,
        stream: &StreamSettings,
        samples: &mut [Complex32],
    ) -> Option<usize> {
        let width = usize::from(stream.bits);
        let count = (8 * self.bytes.len()).saturating_sub(self.padding) / (2 * width);
        let samples = samples.get_mut(..count)?;
        let sample_of =
            |re: i16, im: i16| Complex32::new(f32::from(re) / 32768.0, f32::from(im) / 32768.0);
        if width == 16 {
            let order = if stream.little_endian {
                i16::from_le
            } else {
                i16::from_be
            };
            for (sample, bytes) in samples.iter_mut().zip(self.bytes.as_chunks::<4>().0) {
                let [re, im]: [i16; 2] = zerocopy::transmute!(*bytes);
                *sample = sample_of(order(re), order(im));
            }
        } else {
            for (index, sample) in samples.iter_mut().enumerate() {
                *sample = sample_of(self.code(2 * index, width), self.code(2 * index + 1, width));
            }
        }
        Some(count)
    }

    /// A signal stays below full scale, but with its bytes swapped it fills all 16 bits.
    fn inspect(&self, stream: &StreamSettings) -> Option<Reading> {
        let length = |code: i16| (16 - code.unsigned_abs().leading_zeros()) as i32;
        let mut values = 0;
        let mut bits_as_read = 0;
        let mut bits_swapped = 0;
        let mut is_seen = [false; 256];
        for bytes in self.bytes.as_chunks().0.iter().take(INSPECTED_VALUES) {
            let code = if stream.little_endian {
                i16::from_le_bytes(*bytes)
            } else {
                i16::from_be_bytes(*bytes)
            };
            // A repeated or a clipped value says nothing. Nor does an empty low byte, which eight bits
            // at the top of the word have too.
            let [high, low] = code.to_be_bytes();
            let is_new = !std::mem::replace(&mut is_seen[usize::from(high ^ low)], true);
            if is_new && low != 0 && code.unsigned_abs() < 0x7FF0 {
                values += 1;
                bits_as_read += length(code);
                bits_swapped += length(code.swap_bytes());
            }
        }
        // Bytes at random give 14 bits on average.
        if values < 6 {
            None
        } else if bits_swapped + values < bits_as_read && bits_swapped <= 12 * values {
            Some(Reading::OtherByteOrder)
        } else {
            (bits_as_read + values < bits_swapped).then_some(Reading::Plausible)
        }
    }

    /// Value number `index`, of `width` bits, moved to the top of 16.
    fn code(&self, index: usize, width: usize) -> i16 {
        let first_bit = index * width;
        let bytes =
            [0, 1, 2, 3].map(|offset| self.bytes.get(first_bit / 8 + offset).copied().unwrap_or(0));
        let top = (u32::from_be_bytes(bytes) << (first_bit % 8) >> 16) as u16;
        (top & !(u16::MAX >> width)) as i16
    }
}
