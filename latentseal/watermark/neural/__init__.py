"""The paper's watermark networks, their fine-tuning, and the authors' released watermarker."""
