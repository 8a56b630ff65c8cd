"""RivaGAN (Zhang et al., 2019), as the invisible-watermark package runs it on still images."""
