package parquetry;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.DataInputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;

/** Writes the frames that bridge/frames.ts describes. A frame that is begun and not ended is dropped. */
final class Frames {
  static final char ROW = 'D', WARNING = 'W', DONE = 'C', MISFIT = 'M', ERROR = 'E';

  private static final int SENT_AT_ONCE = 96 * 1024;

  private final OutputStream output;
  private ByteBuffer buffer = ByteBuffer.allocate(2 * SENT_AT_ONCE);
  private int ended;

  Frames(OutputStream output) throws IOException {
    this.output = output;
    output.write("\0parquetry bridge\n".getBytes(UTF_8));
  }

  static String[] read(DataInputStream input) throws IOException {
    input.readFully(new byte[5]);
    String[] fields = new String[input.readUnsignedShort()];
    for (int index = 0; index < fields.length; index++) {
      int length = input.readInt();
      if (length >= 0) fields[index] = new String(input.readNBytes(length), UTF_8);
    }
    return fields;
  }

  void frame(char letter, Object... fields) throws IOException {
    begin(letter, fields.length);
    for (Object field : fields) addBytes(field == null ? null : field.toString().getBytes(UTF_8));
    end();
  }

  void begin(char letter, int fields) {
    buffer.position(ended);
    room(7).put((byte) letter).putInt(0).putShort((short) fields);
  }

  void end() throws IOException {
    buffer.putInt(ended + 1, buffer.position() - ended - 1);
    ended = buffer.position();
    if (ended >= SENT_AT_ONCE) flush();
  }

  void flush() throws IOException {
    output.write(buffer.array(), 0, ended);
    ended = 0;
  }

  /** The bytes of the frame that is begun. */
  int size() {
    return buffer.position() - ended;
  }

  void addNull() {
    room(4).putInt(-1);
  }

  void addBytes(byte[] value) {
    if (value == null) addNull();
    else room(4 + value.length).putInt(value.length).put(value);
  }

  void addBoolean(boolean value) {
    room(5).putInt(1).put((byte) (value ? 1 : 0));
  }

  /** Numbers have their lowest byte first, as in Parquet. */
  void addInt(int value) {
    room(8).putInt(4).putInt(Integer.reverseBytes(value));
  }

  void addLong(long value) {
    room(12).putInt(8).putLong(Long.reverseBytes(value));
  }

  void addWide(long low, long high) {
    room(20).putInt(16).putLong(Long.reverseBytes(low)).putLong(Long.reverseBytes(high));
  }

  private ByteBuffer room(int bytes) {
    if (buffer.remaining() < bytes) {
      buffer = ByteBuffer.allocate(Math.addExact(2 * buffer.position(), bytes)).put(buffer.flip());
    }
    return buffer;
  }
}
