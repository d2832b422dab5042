import java.io.ByteArrayOutputStream;
import java.math.BigDecimal;
import java.nio.file.*;
import java.time.*;
import java.util.*;
import org.apache.avro.Schema;
import org.apache.avro.generic.*;
import org.apache.avro.io.*;
import org.apache.hadoop.hbase.*;
import org.apache.hadoop.hbase.client.*;
import org.apache.hadoop.hbase.util.Bytes;
import org.apache.phoenix.schema.types.*;

/**
 * Usage: JavaPeer AVRO_SCHEMA_FILE (CODER CELLS_FILE WRITE_TABLE READ_TABLE)... A cells file has lines of row, type and
 * value, separated by tabs. It writes them with HBase's, Phoenix's and Avro's own classes into a new table, and prints
 * every cell of both tables as a line of table, row, qualifier and bytes in hex.
 */
class JavaPeer {
  static Schema avro;

  static byte[] encode(boolean phoenix, String type, String text) throws Exception {
    switch (type) {
      case "boolean": return phoenix ? PBoolean.INSTANCE.toBytes(Boolean.valueOf(text)) : Bytes.toBytes(Boolean.parseBoolean(text));
      case "tinyint": return phoenix ? PTinyint.INSTANCE.toBytes(Byte.valueOf(text)) : new byte[] {Byte.parseByte(text)};
      case "smallint": return phoenix ? PSmallint.INSTANCE.toBytes(Short.valueOf(text)) : Bytes.toBytes(Short.parseShort(text));
      case "int": return phoenix ? PInteger.INSTANCE.toBytes(Integer.valueOf(text)) : Bytes.toBytes(Integer.parseInt(text));
      case "bigint": return phoenix ? PLong.INSTANCE.toBytes(Long.valueOf(text)) : Bytes.toBytes(Long.parseLong(text));
      case "float": return phoenix ? PFloat.INSTANCE.toBytes(Float.valueOf(text)) : Bytes.toBytes(Float.parseFloat(text));
      case "double": return phoenix ? PDouble.INSTANCE.toBytes(Double.valueOf(text)) : Bytes.toBytes(Double.parseDouble(text));
      case "string": return phoenix ? PVarchar.INSTANCE.toBytes(text) : Bytes.toBytes(text);
      case "binary": return Bytes.fromHex(text);
      case "decimal": return Bytes.toBytes(new BigDecimal(text));
      case "date": return Bytes.toBytes(LocalDate.parse(text).atStartOfDay(ZoneOffset.UTC).toInstant().toEpochMilli());
      case "timestamp": return Bytes.toBytes(Instant.parse(text.replace(' ', 'T') + "Z").toEpochMilli());
      default:
        Object record = new GenericDatumReader<>(avro).read(null, DecoderFactory.get().jsonDecoder(avro, text));
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        new GenericDatumWriter<>(avro).write(record, EncoderFactory.get().directBinaryEncoder(bytes, null));
        return bytes.toByteArray();
    }
  }

  public static void main(String[] args) throws Exception {
    avro = new Schema.Parser().parse(Files.readString(Path.of(args[0])));
    byte[] family = Bytes.toBytes("f");
    try (Connection connection = ConnectionFactory.createConnection(); Admin admin = connection.getAdmin()) {
      for (int at = 1; at < args.length; at += 4) {
        boolean phoenix = args[at].equals("Phoenix");
        TableName name = TableName.valueOf(args[at + 2]);
        admin.createTable(TableDescriptorBuilder.newBuilder(name).setColumnFamily(ColumnFamilyDescriptorBuilder.of(family)).build());
        try (BufferedMutator mutator = connection.getBufferedMutator(name)) {
          for (String line : Files.readAllLines(Path.of(args[at + 1]))) {
            String[] cell = line.split("\t");
            byte[] key = Bytes.add(encode(phoenix, "string", "row"), new byte[phoenix ? 1 : 0], encode(phoenix, "int", cell[0]));
            mutator.mutate(new Put(key).addColumn(family, Bytes.toBytes(cell[1]), encode(phoenix, cell[1], cell[2])));
          }
        }
        for (String table : List.of(args[at + 2], args[at + 3])) {
          for (Result result : connection.getTable(TableName.valueOf(table)).getScanner(new Scan())) {
            for (Cell cell : result.rawCells()) {
              String qualifier = Bytes.toString(CellUtil.cloneQualifier(cell));
              System.out.println(String.join(" ", table, Bytes.toHex(result.getRow()), qualifier, Bytes.toHex(CellUtil.cloneValue(cell))));
            }
          }
        }
      }
    }
  }
}
