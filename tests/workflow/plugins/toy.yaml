payload: {kind: bits, size: 256}
codec: {class: "toy_method:Bytes"}
channel: {class: "toy_method:Signs", args: {bits: 256}}
