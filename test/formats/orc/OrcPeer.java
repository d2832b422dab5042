import java.nio.file.Files;
import java.nio.file.Paths;
import java.sql.Timestamp;
import java.text.SimpleDateFormat;
import java.time.Instant;
import java.util.*;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hive.common.type.HiveDecimal;
import org.apache.hadoop.hive.ql.exec.vector.*;
import org.apache.hadoop.hive.ql.io.sarg.*;
import org.apache.hadoop.hive.serde2.io.HiveDecimalWritable;
import org.apache.orc.*;

/**
 * ORC's Java library, as Hive uses it. Runs the tab-separated commands in a file:
 *
 * <pre>
 * write FILE SCHEMA ROWS_FILE VERSION CODEC ZONE CALENDAR   writes tab-separated rows, with \N for NULL
 * scan FILE COLUMN TYPE OPERATOR LITERAL                    prints the ids of the rows that the pushed filter leaves
 * </pre>
 */
public class OrcPeer {
  static final Configuration CONF = new Configuration();

  public static void main(String[] args) throws Exception {
    for (String line : Files.readAllLines(Paths.get(args[0]))) {
      String[] words = line.split("\t", -1);
      if (words[0].equals("write")) write(words);
      else System.out.println("ids " + scan(words));
    }
  }

  static void write(String[] words) throws Exception {
    TimeZone.setDefault(TimeZone.getTimeZone(words[6]));
    TypeDescription schema = TypeDescription.fromString(words[2]);
    OrcFile.WriterOptions options = OrcFile.writerOptions(CONF).setSchema(schema)
        .version(OrcFile.Version.byName(words[4])).compress(CompressionKind.valueOf(words[5]))
        .encodingStrategy(OrcFile.EncodingStrategy.COMPRESSION).setProlepticGregorian(words[7].equals("proleptic"))
        .rowIndexStride(1000).bufferSize(4096).enforceBufferSize().bloomFilterColumns("id");
    try (Writer writer = OrcFile.createWriter(new Path(words[1]), options)) {
      for (String line : Files.readAllLines(Paths.get(words[3]))) {
        VectorizedRowBatch batch = schema.createRowBatch(1);
        String[] cells = line.split("\t", -1);
        for (int i = 0; i < cells.length; i++) set(batch.cols[i], schema.getChildren().get(i), cells[i]);
        batch.size = 1;
        writer.addRowBatch(batch);
      }
    }
  }

  /** Dates and timestamps go through Java's old classes, whose calendar is the hybrid one. */
  static void set(ColumnVector vector, TypeDescription type, String cell) throws Exception {
    if (cell.equals("\\N")) {
      vector.noNulls = false;
      vector.isNull[0] = true;
      return;
    }
    switch (type.getCategory()) {
      case BOOLEAN -> ((LongColumnVector) vector).vector[0] = cell.equals("true") ? 1 : 0;
      case DOUBLE -> ((DoubleColumnVector) vector).vector[0] = Double.parseDouble(cell);
      case STRING -> ((BytesColumnVector) vector).setRef(0, cell.getBytes(), 0, cell.getBytes().length);
      case DECIMAL -> ((DecimalColumnVector) vector).set(0, HiveDecimal.create(cell));
      case TIMESTAMP -> ((TimestampColumnVector) vector).set(0, Timestamp.valueOf(cell));
      case DATE -> ((LongColumnVector) vector).vector[0] =
          new SimpleDateFormat("yyyy-MM-dd z").parse(cell + " UTC").getTime() / 86_400_000;
      default -> ((LongColumnVector) vector).vector[0] = Long.parseLong(cell);
    }
  }

  static List<Long> scan(String[] words) throws Exception {
    TimeZone.setDefault(TimeZone.getTimeZone("UTC"));
    String column = words[2];
    PredicateLeaf.Type type = PredicateLeaf.Type.valueOf(words[3]);
    Object literal = switch (type) {
      case LONG -> Long.valueOf(words[5]);
      case FLOAT -> Double.valueOf(words[5]);
      case BOOLEAN -> Boolean.valueOf(words[5]);
      case DECIMAL -> new HiveDecimalWritable(words[5]);
      case DATE -> java.sql.Date.valueOf(words[5]);
      case TIMESTAMP -> Timestamp.from(Instant.parse(words[5].replace(' ', 'T') + "Z"));
      default -> words[5];
    };
    SearchArgument.Builder builder = SearchArgumentFactory.newBuilder();
    switch (words[4]) {
      case "=" -> builder.startAnd().equals(column, type, literal);
      case "<>" -> builder.startNot().equals(column, type, literal);
      case "<" -> builder.startAnd().lessThan(column, type, literal);
      case "<=" -> builder.startAnd().lessThanEquals(column, type, literal);
      case ">" -> builder.startNot().lessThanEquals(column, type, literal);
      case ">=" -> builder.startNot().lessThan(column, type, literal);
      default -> builder.startAnd().isNull(column, type);
    }
    List<Long> ids = new ArrayList<>();
    OrcFile.ReaderOptions options = OrcFile.readerOptions(CONF).useUTCTimestamp(true).convertToProlepticGregorian(true);
    try (Reader reader = OrcFile.createReader(new Path(words[1]), options);
        RecordReader rows = reader.rows(reader.options().searchArgument(builder.end().build(), null))) {
      VectorizedRowBatch batch = reader.getSchema().createRowBatch();
      while (rows.nextBatch(batch)) {
        LongColumnVector id = (LongColumnVector) batch.cols[0];
        for (int row = 0; row < batch.size; row++) ids.add(id.vector[id.isRepeating ? 0 : row]);
      }
    }
    return ids;
  }
}
