//! Reads one DIFI stream from datagrams given in hex, one to a line, and prints what it found:
//!
//! ```sh
//! tshark -r capture.pcapng -T fields -e udp.payload | cargo run -p simolab-radio --example read_difi
//! ```

use std::error::Error;
use std::time::Duration;

use num_complex::Complex32;
use simolab_radio::{Event, Protocol, Reassembler, StreamFormat};

#[derive(Default)]
struct Found {
    first: Option<Complex32>,
    gaps: u64,
}

impl Found {
    fn take_from(&mut self, reassembler: &mut Reassembler, now: Duration) {
        while let Some(event) = reassembler.poll(now) {
            match event {
                Event::Samples(rows) => self.first = self.first.or(rows.first().copied()),
                Event::Gap(_) => self.gaps += 1,
            }
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    // The rate and the bits are not known, so the stream's context has to give them.
    let mut reassembler = Reassembler::new(&StreamFormat::new(Protocol::Difi, 1, 1.0))?;
    let mut found = Found::default();
    for line in std::io::stdin().lines() {
        let datagram = line?
            .as_bytes()
            .chunks(2)
            .map(|digits| u8::from_str_radix(&String::from_utf8_lossy(digits), 16))
            .collect::<Result<Vec<u8>, _>>()?;
        reassembler.handle_datagram(&datagram);
        found.take_from(&mut reassembler, Duration::ZERO);
    }
    // Nothing more will come, so time passes until all that is still waited for has been given up.
    for seconds in 1..=32 {
        found.take_from(&mut reassembler, Duration::from_secs(seconds));
    }
    let counters = reassembler.counters();
    let first = found.first.ok_or("no samples")?;
    println!(
        "{} samples, {} gaps, the first is {first}",
        counters.samples, found.gaps
    );
    println!("{counters:?}");
    Ok(())
}
