use dynvis_tracker::{Decoder, GreyImage, ImageError};
use png::{BitDepth, ColorType};
use rand::{Rng, SeedableRng};

fn png(width: u32, height: u32, colour: ColorType, depth: BitDepth, samples: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(colour);
    encoder.set_depth(depth);
    let mut writer = encoder.write_header().unwrap();
    if !samples.is_empty() {
        writer.write_image_data(samples).unwrap();
    }
    drop(writer);
    bytes
}

/// A 50×37 image that is red on the left and green on the right.
fn jpeg(is_progressive: bool) -> Vec<u8> {
    let rgb: Vec<u8> =
        (0..50 * 37).flat_map(|i| if i % 50 < 24 { [255, 0, 0] } else { [0, 255, 0] }).collect();
    let mut bytes = Vec::new();
    let mut encoder = jpeg_encoder::Encoder::new(&mut bytes, 85);
    encoder.set_progressive(is_progressive);
    encoder.encode(&rgb, 50, 37, jpeg_encoder::ColorType::Rgb).unwrap();
    bytes
}

fn decode(bytes: &[u8]) -> Result<GreyImage, ImageError> {
    Decoder::default().decode(bytes)
}

#[test]
fn every_kind_of_png_becomes_its_brightness() {
    use {BitDepth::*, ColorType::*};
    for (colour, depth, samples, grey) in [
        (Grayscale, Eight, &[7, 250][..], [7, 250]),
        (Grayscale, One, &[0b0100_0000], [0, 255]),
        (GrayscaleAlpha, Eight, &[7, 255, 250, 0], [7, 250]),
        (Rgb, Eight, &[100, 0, 0, 255, 255, 255], [30, 255]),
        (Rgba, Eight, &[0, 100, 0, 9, 0, 0, 100, 9], [59, 11]),
        (Grayscale, Sixteen, &[7, 99, 250, 99], [7, 250]),
        (Rgb, Sixteen, &[100, 0, 0, 0, 0, 0, 255, 255, 255, 255, 255, 255], [30, 255]),
    ] {
        let image = decode(&png(2, 1, colour, depth, samples)).unwrap();
        assert_eq!(image.pixels(), grey, "{colour:?} {depth:?}");
    }
}

#[test]
fn twelve_bits_keep_their_contrast_and_a_dark_frame_stays_dark() {
    let mut decoder = Decoder::default();
    for (samples, grey) in
        [([0x0f, 0xff, 0x01, 0x00], [255, 16]), ([0x02, 0x00, 0x01, 0x00], [32, 16])]
    {
        let bytes = png(2, 1, ColorType::Grayscale, BitDepth::Sixteen, &samples);
        assert_eq!(decoder.decode(&bytes).unwrap().pixels(), grey);
    }
}

#[test]
fn a_colour_jpeg_becomes_its_brightness() {
    for is_progressive in [false, true] {
        let image = decode(&jpeg(is_progressive)).unwrap();
        assert_eq!(image.size(), [50, 37]);
        for (index, grey) in image.pixels().iter().enumerate() {
            assert!(grey.abs_diff(if index % 50 < 24 { 76 } else { 150 }) <= 2, "{index}: {grey}");
        }
    }
}

#[test]
fn an_oversized_image_is_refused_from_its_header() {
    for (width, height) in [(20_000, 1), (10_000, 10_000), (1 << 30, 1 << 20)] {
        let header = png(width, height, ColorType::Grayscale, BitDepth::Eight, &[]);
        assert_eq!(decode(&header), Err(ImageError::Size(width, height)));
    }
    let mut bytes = jpeg(false);
    let frame = bytes.windows(2).position(|marker| marker == [0xff, 0xc0]).unwrap();
    bytes[frame + 5..frame + 9].fill(0xff);
    assert_eq!(decode(&bytes), Err(ImageError::Size(65_535, 65_535)));
}

#[test]
fn a_file_cut_short_is_refused_and_a_changed_one_does_no_harm() {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(6);
    let samples: Vec<u8> = (0..300).map(|_| random.random()).collect();
    let png = png(10, 10, ColorType::Rgb, BitDepth::Eight, &samples);
    // The pixels of a PNG end before its closing chunk.
    for (bytes, spare) in [(png, 12), (jpeg(false), 0), (jpeg(true), 0)] {
        assert!((0..bytes.len() - spare).all(|length| decode(&bytes[..length]).is_err()));
        for _ in 0..1500 {
            let mut changed = bytes.clone();
            changed[random.random_range(0..bytes.len())] = random.random();
            if let Ok(image) = decode(&changed) {
                assert_eq!(image.pixels().len() as u32, image.size().iter().product());
            }
        }
    }
    assert_eq!(decode(b"GIF89a"), Err(ImageError::UnknownFormat));
}
