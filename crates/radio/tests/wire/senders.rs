//! Stand-ins that share no code with the crate.

use num_complex::Complex32;

const PICOS: u64 = 1_000_000_000_000;

/// A DIFI sender for one stream.
#[derive(Debug, Clone)]
pub(crate) struct DifiSender {
    pub(crate) stream: u32,
    pub(crate) rate: u64,
    pub(crate) bits: u32,
    pub(crate) is_little: bool,
    pub(crate) context_every: u64,
    pub(crate) has_short_context: bool,
    /// gr-difi's field size, and its timestamp, which stands at the reference's picoseconds of the
    /// next second whenever the sum overflows.
    pub(crate) is_gr_difi: bool,
    pub(crate) packets: u64,
    pub(crate) samples: u64,
}

impl DifiSender {
    pub(crate) fn standard(rate: u64, bits: u32) -> Self {
        Self {
            stream: 0,
            rate,
            bits,
            is_little: false,
            context_every: 50,
            has_short_context: false,
            is_gr_difi: false,
            packets: 0,
            samples: 0,
        }
    }

    /// With its defaults on x86, but for the stream ID.
    pub(crate) fn gr_difi(rate: u64, bits: u32) -> Self {
        Self {
            is_little: true,
            context_every: 1000,
            is_gr_difi: true,
            ..Self::standard(rate, bits)
        }
    }

    fn packet(&self, kind: u32, count: u64, has_time: bool, body: &[u8]) -> Vec<u8> {
        let reference = 964_925_050_735;
        let elapsed = (u128::from(self.samples) * u128::from(PICOS) / u128::from(self.rate)) as u64;
        let time = reference + elapsed;
        let is_stuck = self.is_gr_difi && reference + elapsed % PICOS >= PICOS;
        let words = (body.len() as u32 + if has_time { 28 } else { 16 }) / 4;
        let header = kind << 20 | (count as u32 % 16) << 16 | words;
        let mut bytes = [header, self.stream, 0x6A_621E, kind >> 10]
            .map(u32::to_be_bytes)
            .concat();
        if has_time {
            bytes.extend((1_666_209_080 + (time / PICOS) as u32).to_be_bytes());
            bytes.extend(if is_stuck { reference } else { time % PICOS }.to_be_bytes());
        }
        bytes.extend(body);
        bytes
    }

    fn context(&self) -> Vec<u8> {
        let field = if self.is_gr_difi {
            2 * self.bits
        } else {
            self.bits
        };
        let (fields, before, after) = if self.has_short_context {
            (0x39A1_8000u32, 32, 4)
        } else {
            (0xFBB9_8000, 44, 16)
        };
        let mut body = fields.to_be_bytes().to_vec();
        body.extend(vec![0; before]);
        body.extend((self.rate << 20).to_be_bytes());
        body.extend(vec![0; after]);
        body.extend((0xA000_0000 | (field - 1) << 6 | (self.bits - 1)).to_be_bytes());
        body.extend([0; 4]);
        self.packet(
            0x49E,
            self.packets / self.context_every,
            !self.has_short_context,
            &body,
        )
    }

    /// One data packet, after a context if that is due.
    pub(crate) fn send(&mut self, samples: &[Complex32], out: &mut Vec<Vec<u8>>) {
        if self.packets.is_multiple_of(self.context_every) {
            out.push(self.context());
        }
        let mut body = Vec::new();
        for value in samples.iter().flat_map(|y| [y.re, y.im]) {
            let code = (value * 32768.0).round() as i16;
            match (self.bits, self.is_little) {
                (8, _) => body.push((value * 128.0).round() as i8 as u8),
                (_, true) => body.extend(code.to_le_bytes()),
                (_, false) => body.extend(code.to_be_bytes()),
            }
        }
        out.push(self.packet(0x18E, self.packets, true, &body));
        self.packets += 1;
        self.samples += samples.len() as u64;
    }

    /// Reads a data packet at its own depth and order, whatever the packet's sender meant.
    pub(crate) fn read(&self, packet: &[u8]) -> Vec<Complex32> {
        let value = |bytes: &[u8]| match (bytes, self.is_little) {
            ([byte], _) => f32::from(*byte as i8) / 128.0,
            (_, true) => f32::from(i16::from_le_bytes([bytes[0], bytes[1]])) / 32768.0,
            (_, false) => f32::from(i16::from_be_bytes([bytes[0], bytes[1]])) / 32768.0,
        };
        let width = self.bits as usize / 8;
        let samples = packet[28..].chunks_exact(2 * width);
        samples
            .map(|pair| Complex32::new(value(&pair[..width]), value(&pair[width..])))
            .collect()
    }
}

pub(crate) fn float_datagram(sequence: u64, samples: &[Complex32]) -> Vec<u8> {
    let values = samples
        .iter()
        .flat_map(|y| [y.re, y.im])
        .flat_map(f32::to_le_bytes);
    sequence.to_le_bytes().into_iter().chain(values).collect()
}

/// Seeded, nearly Gaussian noise with a deviation of 1 in I and in Q.
pub(crate) fn noise(mut state: u64) -> impl Iterator<Item = Complex32> {
    let mut uniform = move || {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        (state >> 40) as f32 / (1 << 24) as f32 - 0.5
    };
    let mut normal = move || (0..12).map(|_| uniform()).sum::<f32>();
    std::iter::repeat_with(move || Complex32::new(normal(), normal()))
}
