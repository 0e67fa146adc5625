"""A JACK client that is a room: one loudspeaker in, and the microphones out.

    python jack_room.py NAME RESPONSES.npy FOLDER

The responses are (positions, microphones, time). The loudspeaker moves on whenever FOLDER has
gained a take. The client leaves when its standard input ends.
"""

import sys
import threading
import time
from pathlib import Path

import numpy as np


class Room:
    """Convolves block by block, by overlap and add."""

    def __init__(self, client, responses):
        self.size = 1 << (client.blocksize + responses.shape[2]).bit_length()
        self.spectra = np.fft.rfft(responses, self.size)
        self.pending = np.zeros((responses.shape[1], self.size))
        self.position = 0
        self.loudspeaker = client.inports.register("loudspeaker")
        self.microphones = [client.outports.register(f"mic{n}") for n in range(len(self.pending))]

    def process(self, frames):
        played = np.fft.rfft(self.loudspeaker.get_array(), self.size)
        self.pending += np.fft.irfft(self.spectra[self.position] * played)
        for port, samples in zip(self.microphones, self.pending, strict=True):
            port.get_array()[:] = np.clip(
                samples[:frames] + np.random.normal(0, 1e-5, frames), -1, 1
            )
        self.pending = np.pad(self.pending[:, frames:], [(0, 0), (0, frames)])

    def follow(self, folder):
        while True:
            self.position = min(len(list(folder.glob("position*.wav"))), len(self.spectra) - 1)
            time.sleep(0.1)


def main(name, responses, folder):
    import jack  # loads the JACK library, which collecting the tests must not need

    client = jack.Client(name, no_start_server=True)
    room = Room(client, np.load(responses))
    client.set_process_callback(room.process)
    threading.Thread(target=room.follow, args=[Path(folder)], daemon=True).start()
    with client:
        print("ready", flush=True)
        sys.stdin.read()


if __name__ == "__main__":
    main(*sys.argv[1:])
